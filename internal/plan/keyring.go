package plan

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"encoding/json"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
)

// The data keys of an authority's Secret, beside the three of any certificate.
const (
	stateKey   = "state.json"
	revokedKey = "revoked.json"
	pendingKey = "pending.key"
	// These follow a generation's id.
	keySuffix       = ".key"
	responderSuffix = ".ocsp.pem"
)

// remembered bounds the lists of what an authority or HMAC key once had. They
// are read by those who lag behind, and nobody lags by that many rotations.
const remembered = 32

// A keyring is all that an authority's Secret holds. Its exported fields are
// state.json, which is data and not an annotation because it must not be lost.
type keyring struct {
	Active   *generation   `json:"active,omitempty"`
	Next     *generation   `json:"next,omitempty"`
	Retiring []*generation `json:"retiring,omitempty"`
	// Pending is the key that awaits an external certificate.
	Pending *pending `json:"pending,omitempty"`
	// Rotate is the last value of the annotation that was acted on.
	Rotate      string   `json:"rotate,omitempty"`
	UsedSerials []string `json:"usedSerials,omitempty"`
	// FormerKeys tells a status that lags behind from a key that was lost.
	FormerKeys []string `json:"formerKeys,omitempty"`
	// Withdrawn tells the authorities below which roots were retired.
	Withdrawn []string `json:"withdrawn,omitempty"`

	revoked []revocation.Entry
	// data is the Secret's, and is edited in place.
	data map[string][]byte
	// loaded is every generation that the Secret held.
	loaded []*generation
	// rebuilt is set when there was no usable state.json.
	rebuilt bool
}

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
	if json.Unmarshal(data[stateKey], r) != nil || !r.parseChains() {
		r = rebuildKeyring(data)
	}
	r.data, r.loaded = data, r.generations()
	for _, g := range r.loaded {
		if g == r.Active {
			g.setKey(data[privateKeyKey])
		} else {
			g.setKey(data[g.id()+keySuffix])
		}
	}
	if r.Pending != nil && !r.Pending.load(data[pendingKey]) {
		r.Pending = nil
	}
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

// rebuildKeyring reads a Secret from its three plain files, as when adopting.
// Any other root in ca.crt is kept as retiring, since something may rely on it.
func rebuildKeyring(data map[string][]byte) *keyring {
	r := &keyring{rebuilt: true}
	own, err := cert.ParseAll(data[certificateKey])
	if err != nil {
		return r
	}
	roots, _ := cert.ParseAll(data[BundleKey])
	if key, err := keys.ParsePrivate(data[privateKeyKey], nil); err == nil {
		own = append([]*x509.Certificate{cmp.Or(certificateFor(key, own), own[0])}, own...)
	}
	chain, err := cert.Chain(own[0], slices.Concat(own, roots))
	if err != nil {
		return r
	}
	r.Active = newGeneration(chain, chain[0].NotBefore)
	for _, root := range roots {
		if cert.IsRoot(root) && !root.Equal(r.Active.root()) {
			r.Retiring = append(r.Retiring, newGeneration([]*x509.Certificate{root}, root.NotBefore))
		}
	}
	return r
}

// generations lists the active one first, then the next, then the retiring.
func (r *keyring) generations() []*generation {
	return slices.DeleteFunc(slices.Concat([]*generation{r.Active, r.Next}, r.Retiring), func(g *generation) bool { return g == nil })
}

// keyID identifies the key that signs or, before there is one, that will.
func (r *keyring) keyID() string {
	switch {
	case r.Active != nil:
		return r.Active.keyID()
	case r.Pending != nil:
		return keyID(r.Pending.key.Public())
	}
	return ""
}

func (r *keyring) knows(id string) bool {
	return id == r.keyID() || slices.Contains(r.FormerKeys, id) ||
		slices.ContainsFunc(r.generations(), func(g *generation) bool { return g.keyID() == id })
}

// lost reports whether the signing key is gone: the one that the Secret itself
// describes, or the one that the status knows, if it knows one.
func (r *keyring) lost(known string) bool {
	return r.Active != nil && !r.Active.hasKey() || known != "" && !r.knows(known)
}

// roots returns ca.crt. The order does not depend on which root signs, so that
// a change of phase rewrites no copy.
func (r *keyring) roots() []*x509.Certificate {
	var roots []*x509.Certificate
	for _, g := range r.generations() {
		if g.Inherited != "" {
			inherited, _ := cert.ParseAll([]byte(g.Inherited))
			roots = append(roots, inherited...)
		}
		if !g.Disowned {
			roots = append(roots, g.root())
		}
	}
	slices.SortFunc(roots, func(a, b *x509.Certificate) int {
		return cmp.Or(a.NotBefore.Compare(b.NotBefore), bytes.Compare(a.Raw, b.Raw))
	})
	return slices.CompactFunc(roots, (*x509.Certificate).Equal)
}

func (r *keyring) standing() Standing {
	return Standing{Roots: fingerprints(r.roots()), Chain: r.Active.fingerprints}
}

// save writes the keyring to its Secret. It removes only the files of the
// generations that it let go, so a key that it cannot account for stays.
func (r *keyring) save(secret *draft) {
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
	if delete(r.data, pendingKey); r.Pending != nil {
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

// remember appends a value to a list of the latest ones.
func remember(list []string, value string) []string {
	list = append(slices.DeleteFunc(list, func(v string) bool { return v == value }), value)
	return list[max(0, len(list)-remembered):]
}
