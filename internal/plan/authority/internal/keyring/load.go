package keyring

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"encoding/json"
	"slices"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// The data keys of an authority's Secret, beside those of package managed.
const (
	revokedKey = "revoked.json"
	pendingKey = "pending.key"
	// displacedPrefix starts the name of a key that was found in another's place.
	displacedPrefix = "displaced-"
	// These follow a generation's ID.
	keySuffix       = ".key"
	crlSuffix       = ".crl"
	responderSuffix = ".ocsp.pem"
)

// Claim is [managed.Claim] for an authority, whose Secret is nil if it has none.
func Claim(authority *v1.CertificateAuthority, stored *corev1.Secret) (*managed.Draft, error) {
	recognised := false
	if stored != nil && authority.Status.KeyID != "" && stored.Annotations[managed.OwnerAnnotation] == "" {
		recognised = Load(stored.Data).Knows(authority.Status.KeyID)
	}
	name := managed.SecretName(authority, authority.Spec.SecretName).Name
	return managed.Claim(v1.KindCertificateAuthority, authority, name, stored, recognised)
}

// Load reads a Secret's data. It cannot fail: what is damaged is missing from the result.
// The data is changed only when the keyring gets or loses a CRL or a responder.
func Load(data map[string][]byte) Keyring {
	r, ok := decodeState(data[managed.KeyringKey])
	if !ok {
		r = rebuild(data)
	}
	r.files = data
	for _, g := range r.Generations() {
		g.loadKey(data[r.keyFile(g)])
	}
	if r.Pending != nil && !r.Pending.loadKey(data[pendingKey]) {
		r.Pending = nil
	}
	r.misplaced = r.findMisplaced()
	r.Revoked = r.loadRevoked()
	r.stored = new(r)
	return r
}

// decodeState reads state.json alone, and reports whether it is usable.
func decodeState(state []byte) (Keyring, bool) {
	r, ok := managed.Decode[Keyring](state)
	awaitsFirst := r.Active == nil && r.Next == nil && r.Pending != nil
	if !ok || slices.Contains(r.Retiring, nil) || slices.Contains(r.Unrevoked, nil) || r.Active == nil && !awaitsFirst {
		return Keyring{}, false
	}
	for _, g := range slices.Concat(r.Generations(), r.Unrevoked) {
		chain, err := cert.ParseAll([]byte(g.ChainPEM))
		if err != nil {
			return Keyring{}, false
		}
		g.setChain(chain)
		g.inherited = parseRoots(g.IssuerBundle)
	}
	for i, additional := range r.Additional {
		r.Additional[i].roots = parseRoots(additional.PEM)
	}
	return r, true
}

// parseRoots returns the roots in some PEM, or nil if it is damaged. The next decision then reads
// them afresh.
func parseRoots(text string) []*x509.Certificate {
	roots, _ := cert.ParseAll([]byte(text))
	return roots
}

// rebuild reads a Secret from its three plain files, as when adopting. Any other
// root in ca.crt is kept as retiring, since something may rely on it.
func rebuild(data map[string][]byte) Keyring {
	r := Keyring{Rebuilt: true}
	own, err := cert.ParseAll(data[managed.CertificateKey])
	if err != nil {
		return r
	}
	roots, _ := cert.ParseAll(data[managed.BundleKey]) // tls.crt may have the root.
	first := own[0]
	if key, err := keys.ParsePrivate(data[managed.PrivateKeyKey], nil); err == nil {
		first = cmp.Or(CertificateFor(key.Public(), own), first)
	}
	chain, err := cert.Chain(first, slices.Concat([]*x509.Certificate{first}, own, roots))
	if err != nil {
		return r
	}
	r.Active = withoutKey(chain)
	for _, root := range roots {
		if cert.IsRoot(root) && !root.Equal(r.Active.Root()) {
			r.Retiring = append(r.Retiring, withoutKey([]*x509.Certificate{root}))
		}
	}
	return r
}

func (r Keyring) keyFile(g *Generation) string {
	if g == r.Active {
		return managed.PrivateKeyKey
	}
	return g.ID() + keySuffix
}

// findMisplaced returns the key files that hold something other than their own key.
func (r Keyring) findMisplaced() []string {
	hasOwnKey := map[string]bool{
		managed.PrivateKeyKey: false,
		pendingKey:            r.Pending != nil && r.Pending.keyPEM != nil,
	}
	for _, g := range r.Generations() {
		hasOwnKey[r.keyFile(g)] = g.keyPEM != nil
	}
	var misplaced []string
	for name, ok := range hasOwnKey {
		if !ok && len(r.files[name]) > 0 {
			misplaced = append(misplaced, name)
		}
	}
	return misplaced
}

// Occupied reports whether the Secret shows any sign of a key, usable or not.
func (r Keyring) Occupied() bool {
	signs := []string{managed.CertificateKey, managed.PrivateKeyKey, pendingKey, managed.KeyringKey}
	return slices.ContainsFunc(signs, func(name string) bool { return len(r.files[name]) > 0 })
}

// ChangeMatters reports whether the certificates below an authority can tell two
// versions of its Secret apart. A fresh CRL, or a step of a wait, they cannot.
func ChangeMatters(before, after *corev1.Secret) bool {
	for _, key := range []string{managed.CertificateKey, managed.PrivateKeyKey, managed.BundleKey, revokedKey} {
		if !bytes.Equal(before.Data[key], after.Data[key]) {
			return true
		}
	}
	for _, key := range []string{managed.OwnerAnnotation, managed.FormatAnnotation} {
		if before.Annotations[key] != after.Annotations[key] {
			return true
		}
	}
	return verdictsIn(before) != verdictsIn(after)
}

// verdictsIn sums up which keys are retired, replaced or flawed, and why each root is
// trusted. After a restore, a key may be replaced that tls.key never had.
func verdictsIn(secret *corev1.Secret) string {
	var r Keyring
	_ = json.Unmarshal(secret.Data[managed.KeyringKey], &r) // What is damaged has none.
	var flaws []*plan.Flaw
	for _, g := range r.Generations() {
		if g.Flaw != nil {
			flaws = append(flaws, g.Flaw)
		}
	}
	var replaced []string
	for _, g := range r.Retiring {
		if g != nil {
			replaced = append(replaced, g.ChainPEM)
		}
	}
	return string(slices.Concat(managed.Encode(r.RetiredKeys), managed.Encode(replaced), managed.Encode(flaws), managed.Encode(r.Additional)))
}
