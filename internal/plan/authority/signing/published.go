package signing

import (
	"crypto/x509"
	"slices"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

// A signing key is served at /<namespace>/<authority>/<id> and one of these suffixes.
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

// Served returns each signing key by its id. The authority should have spec.revocation.
func (ca *Issuer) Served() map[string]Served {
	served := map[string]Served{}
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
	if responder, key := ca.ring.Responder(id); key != nil {
		entry.Responder, _ = revocation.NewResponder(c, responder, key, revoked)
	}
	return entry
}
