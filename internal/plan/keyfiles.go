package plan

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
)

// The data keys of an authority's Secret, beside the three of any certificate.
const (
	stateKey   = "state.json"
	revokedKey = "revoked.json"
	pendingKey = "pending.key"
	// displacedPrefix starts the name of a key that was found in another's place.
	displacedPrefix = "displaced-"
	// These follow a generation's id.
	keySuffix       = ".key"
	responderSuffix = ".ocsp.pem"
)

func claimAuthority(authority *v1.CertificateAuthority, stored *corev1.Secret) (*draft, error) {
	recognised := false
	if known := authority.Status.KeyID; stored != nil && known != "" && stored.Annotations[OwnerAnnotation] == "" {
		recognised = loadKeyring(&draft{Secret: stored}).knows(known)
	}
	return claim(v1.KindCertificateAuthority, authority, SecretName(authority, authority.Spec.SecretName), stored, recognised)
}

func loadKeyring(secret *draft) *keyring {
	data := secret.Data
	r := &keyring{}
	if !decode(data[stateKey], r) || !r.parseChains() {
		r = rebuildKeyring(data)
	}
	r.data, r.loaded = data, r.generations()
	for _, g := range r.loaded {
		g.setKey(data[r.keyFile(g)])
	}
	if r.Pending != nil && !r.Pending.load(data[pendingKey]) {
		r.Pending = nil
	}
	r.findStrays()
	r.loadRevoked()
	return r
}

func (r *keyring) parseChains() bool {
	if slices.Contains(r.Retiring, nil) || r.Active == nil && (r.Pending == nil || r.Next != nil) {
		return false
	}
	for _, g := range r.generations() {
		chain, err := cert.ParseAll([]byte(g.Chain))
		if err != nil {
			return false
		}
		g.setChain(chain)
	}
	return true
}

func (r *keyring) keyFile(g *generation) string {
	if g == r.Active {
		return privateKeyKey
	}
	return g.id() + keySuffix
}

// findStrays notes the key files that hold something other than their own key.
func (r *keyring) findStrays() {
	own := map[string][]byte{privateKeyKey: nil, pendingKey: nil}
	for _, g := range r.loaded {
		own[r.keyFile(g)] = g.keyPEM
	}
	if r.Pending != nil {
		own[pendingKey] = r.Pending.keyPEM
	}
	for name, key := range own {
		if key == nil && len(r.data[name]) > 0 {
			r.strays = append(r.strays, name)
		}
	}
}

// occupied reports whether the Secret shows any sign of a key, usable or not.
func (r *keyring) occupied() bool {
	return slices.ContainsFunc([]string{certificateKey, privateKeyKey, pendingKey, stateKey}, func(name string) bool { return len(r.data[name]) > 0 })
}

// save writes the keyring to its Secret. It removes only the files of the
// generations that it let go, so a key that it cannot account for stays.
func (r *keyring) save(secret *draft) {
	// What was put in a key's place is somebody's key, too.
	for _, name := range r.strays {
		r.data[displacedPrefix+digest(string(r.data[name]))[:8]+keySuffix] = r.data[name]
		delete(r.data, name)
	}
	for _, old := range r.loaded {
		if !slices.ContainsFunc(r.generations(), func(g *generation) bool { return g.id() == old.id() }) {
			for _, suffix := range []string{keySuffix, CRLSuffix, responderSuffix} {
				delete(r.data, old.id()+suffix)
			}
		}
	}
	if active := r.Active; active != nil {
		delete(r.data, active.id()+keySuffix)
		r.data[certificateKey] = cert.PEM(active.chain[:max(1, len(active.chain)-1)]...)
		r.data[privateKeyKey] = append([]byte{}, active.keyPEM...)
		r.data[BundleKey] = cert.PEM(r.roots()...)
		metav1.SetMetaDataAnnotation(&secret.ObjectMeta, inputsAnnotation, active.Inputs)
	}
	for _, g := range r.generations() {
		if g != r.Active && g.key != nil {
			r.data[g.id()+keySuffix] = g.keyPEM
		}
	}
	delete(r.data, pendingKey)
	if r.Pending != nil {
		r.data[pendingKey] = r.Pending.keyPEM
	}
	if len(r.revoked) > 0 {
		r.data[revokedKey] = encode(r.revoked)
	}
	r.data[stateKey] = encode(r)
	if secret.stored == nil {
		secret.Type = corev1.SecretTypeTLS
	}
}
