package keyring

import (
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
)

// Save writes the keyring to the draft that it was loaded from. It removes only
// the files of the generations that it let go, so a key that it cannot account
// for stays.
func (r Keyring) Save(secret *managed.Draft) {
	data := maps.Clone(r.files)
	// What was put in a key's place is somebody's key, too.
	for _, name := range r.misplaced {
		data[displacedPrefix+managed.Digest(string(data[name]))[:8]+keySuffix] = data[name]
		delete(data, name)
	}
	r.removeFilesLetGo(data)
	if active := r.Active; active != nil {
		delete(data, active.ID()+keySuffix)
		// A root is its own chain. Any other's is stored without the root.
		data[managed.CertificateKey] = cert.PEM(active.chain[:max(1, len(active.chain)-1)]...)
		data[managed.PrivateKeyKey] = append([]byte{}, active.keyPEM...)
		data[managed.BundleKey] = cert.PEM(r.Roots()...)
		secret.SetInputs(active.Inputs)
	}
	for _, g := range r.Generations() {
		if g != r.Active && g.key != nil {
			data[g.ID()+keySuffix] = g.keyPEM
		}
	}
	if r.Pending != nil {
		data[pendingKey] = r.Pending.keyPEM
	} else {
		delete(data, pendingKey)
	}
	if len(r.Revoked) > 0 {
		data[revokedKey] = managed.Encode(r.Revoked)
	}
	data[managed.KeyringKey] = managed.Encode(r)
	secret.Data = data
	secret.SetType(corev1.SecretTypeTLS)
}

func (r Keyring) removeFilesLetGo(data map[string][]byte) {
	var ids []string
	for _, g := range r.stored.Generations() {
		ids = append(ids, g.ID())
	}
	for _, last := range r.stored.LastCRLs {
		ids = append(ids, last.ID)
	}
	for _, id := range ids {
		if r.HasID(id) {
			continue
		}
		delete(data, id+keySuffix)
		if !slices.ContainsFunc(r.LastCRLs, func(last LastCRL) bool { return last.ID == id }) {
			delete(data, id+crlSuffix)
			delete(data, id+responderSuffix)
		}
	}
	if r.Active == nil && r.stored.Active != nil {
		delete(data, managed.CertificateKey)
		delete(data, managed.PrivateKeyKey)
		delete(data, managed.BundleKey)
	}
}

// HasID reports whether any generation has a [Generation.ID].
func (r Keyring) HasID(id string) bool {
	return slices.ContainsFunc(r.Generations(), func(g *Generation) bool { return g.ID() == id })
}

// ExtendHold returns a copy of an authority's Secret in which a certificate is
// held until some time, and nothing else differs; or nil if it is so already.
// It reports whether the Secret has that certificate at all.
func ExtendHold(stored *corev1.Secret, fingerprint string, until time.Time) (_ *corev1.Secret, found bool) {
	r, _ := decodeState(stored.Data[managed.KeyringKey]) // An unusable one has no certificate.
	g := r.Find(fingerprint)
	if g == nil {
		return nil, false
	}
	if !g.HeldUntil.Before(until) {
		return nil, true
	}
	g.HeldUntil = until
	secret := stored.DeepCopy()
	secret.Data[managed.KeyringKey] = managed.Encode(r)
	return secret, true
}
