package signing

import (
	"encoding/pem"
	"strings"
	"sync"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/formats"
	"certwright.io/certwright/internal/plan/managed"
)

// A TrustCopy is the content of an authority's trust copies.
type TrustCopy struct {
	// Trust has, as its chain, every certificate that the files account for. That
	// is empty if the authority's Secret cannot be used.
	Trust dependants.Trust

	ca *Issuer
	// base has ca.crt and ca.crl, and is nil if the Secret cannot be used. wanted has
	// what the spec makes of them, which is the same for every copy.
	base   map[string][]byte
	wanted func() (map[string][]byte, error)
}

// CRLs returns the content of ca.crl.
func (t TrustCopy) CRLs() []byte { return t.base[managed.CRLKey] }

// Bundle returns the ca.crt for a copy that now holds some, or nil to leave the copy as it is.
// If the authority cannot use its Secret, the roots that it last trusted are better than none.
func (t TrustCopy) Bundle(held []byte) []byte {
	if t.base != nil || len(held) == 0 {
		return t.base[managed.BundleKey]
	}
	bundle, _ := Origin{nearest: t.ca}.BundleFor(held)
	return bundle
}

// Files is [TrustCopy.Bundle] for all the files of a copy.
func (t TrustCopy) Files(held map[string][]byte) map[string][]byte {
	base := t.base
	var files map[string][]byte
	var err error
	switch {
	case base != nil:
		files, err = t.wanted()
	case len(held[managed.BundleKey]) == 0:
		return nil
	default:
		base = map[string][]byte{managed.BundleKey: t.Bundle(held[managed.BundleKey])}
		if crls, ok := held[managed.CRLKey]; ok {
			base[managed.CRLKey] = crls
		}
		files, err = formats.TrustCopy(t.ca.Spec(), base)
	}
	if err != nil {
		return formats.TrustCopyLike(t.ca.Spec().Trust, held, base) // The authority reports it.
	}
	return files
}

// TrustCopy returns ca.crt, and the CRLs of the authority and of all above it. It
// is for an issuer from [Lookup].
func (ca *Issuer) TrustCopy() TrustCopy {
	content := TrustCopy{ca: ca, Trust: dependants.Trust{Roots: ca.trust.Roots}}
	if !ca.HasCertificate() {
		return content
	}
	var crls []string
	for _, current := range ca.withAbove(keyring.Keyring.Generations) {
		for _, g := range current.ring.Generations() {
			content.Trust.Chain = append(content.Trust.Chain, g.Fingerprint())
			if der := current.ring.CRL(g.ID()); der != nil {
				crls = append(crls, string(pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: der})))
			}
		}
	}
	content.base = map[string][]byte{managed.BundleKey: ca.bundle}
	if ca.Spec().Revocation != nil && len(crls) > 0 {
		content.base[managed.CRLKey] = []byte(strings.Join(managed.Union(crls), ""))
	}
	content.wanted = sync.OnceValues(func() (map[string][]byte, error) { return formats.TrustCopy(ca.Spec(), content.base) })
	return content
}
