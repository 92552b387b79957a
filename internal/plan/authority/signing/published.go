package signing

import (
	"crypto/x509"
	"encoding/pem"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

// A signing key is served at /<namespace>/<authority>/<id> and one of these.
// The paths are written into certificates, so they can never change.
const (
	CRLSuffix         = ".crl"
	CertificateSuffix = ".cer"
	OCSPSuffix        = "/ocsp"
)

// Served is what the revocation server hands out for one signing key. It has
// no way to that key.
type Served struct {
	Certificate *x509.Certificate
	// Either may be nil.
	CRL       *revocation.CRL
	Responder *revocation.Responder
	// Retired is set if the key has left, so that its CRL is never replaced.
	Retired bool
}

// Served returns each signing key by its id, if the authority has revocation.
func (ca *Issuer) Served() map[string]Served {
	served := map[string]Served{}
	if ca.Spec().Revocation == nil {
		return served
	}
	for _, last := range ca.ring.LastCRLs {
		if c, err := cert.Parse([]byte(last.Certificate)); err == nil {
			served[last.ID] = ca.servedFor(last.ID, c)
		}
	}
	// Of two generations with one id, the one that signs is served.
	for _, g := range slices.Backward(ca.ring.Generations()) {
		served[g.ID()] = ca.servedFor(g.ID(), g.Certificate())
	}
	return served
}

// servedFor leaves out what is damaged, until the authority has replaced it.
func (ca *Issuer) servedFor(id string, c *x509.Certificate) Served {
	entry := Served{Certificate: c, Retired: !ca.ring.HasID(id)}
	entry.CRL, _ = revocation.ParseCRL(ca.ring.CRL(id))
	revoked := ca.ring.Revoked
	if entry.CRL != nil {
		// A last CRL may have serials that the authority has since made room of.
		revoked = slices.Concat(entry.CRL.Entries, revoked)
	}
	if responder, key, err := ca.ring.Responder(id); err == nil {
		entry.Responder, _ = revocation.NewResponder(c, responder, key, revoked)
	}
	return entry
}

// A TrustCopy is the content of an authority's trust copies.
type TrustCopy struct {
	// Trust has, as its chain, every certificate that the files account for. That
	// is empty if the authority's Secret cannot be used.
	Trust dependants.Trust

	ca    *Issuer
	files map[string][]byte
}

// Files returns the content of a copy that now has some, or nil to leave it as it
// is. With no usable Secret, what the authority trusted last is better than nothing.
func (t TrustCopy) Files(held map[string][]byte) map[string][]byte {
	if t.files != nil || len(held[managed.BundleKey]) == 0 {
		return t.files
	}
	bundle, _ := t.ca.BundleFor(held[managed.BundleKey])
	files := map[string][]byte{managed.BundleKey: bundle}
	if crls, ok := held[managed.CRLKey]; ok {
		files[managed.CRLKey] = crls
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
	seen := map[types.NamespacedName]bool{ca.name: true}
	for queue := []*Issuer{ca}; len(queue) > 0; queue = queue[1:] {
		current := queue[0]
		above := []*Issuer{current.parent}
		for _, g := range current.ring.Generations() {
			content.Trust.Chain = append(content.Trust.Chain, g.Fingerprint())
			if der := current.ring.CRL(g.ID()); der != nil {
				crls = append(crls, string(pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: der})))
			}
			above = append(above, current.relatives.IssuerOf(g))
		}
		for _, next := range above {
			if next != nil && !seen[next.name] {
				seen[next.name] = true
				queue = append(queue, next)
			}
		}
	}
	content.files = map[string][]byte{managed.BundleKey: ca.bundle}
	if ca.Spec().Revocation != nil && len(crls) > 0 {
		content.files[managed.CRLKey] = []byte(strings.Join(managed.Union(crls), ""))
	}
	return content
}
