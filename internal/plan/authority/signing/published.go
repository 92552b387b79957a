package signing

import (
	"crypto/x509"
	"encoding/pem"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan/managed"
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
}

// Served returns each signing key by its id, if the authority has revocation.
func (ca *Issuer) Served() map[string]Served {
	served := map[string]Served{}
	if ca.spec.Revocation == nil {
		return served
	}
	// Of two generations with one id, the one that signs is served.
	for _, g := range slices.Backward(ca.ring.Generations()) {
		entry := Served{Certificate: g.Certificate()}
		// What is damaged is not served until the authority has replaced it.
		entry.CRL, _ = revocation.ParseCRL(ca.ring.CRL(g))
		if c, key, err := ca.ring.Responder(g); err == nil {
			entry.Responder, _ = revocation.NewResponder(g.Certificate(), c, key, ca.ring.Revoked)
		}
		served[g.ID()] = entry
	}
	return served
}

// A TrustCopy is the content of an authority's trust copies.
type TrustCopy struct {
	// Files is nil if the authority has no certificate yet.
	Files map[string][]byte
	// Trust has, as its chain, every certificate that the files account for.
	Trust dependants.Trust
}

// TrustCopy returns ca.crt, and the CRLs of the authority and of all above it.
func (ca *Issuer) TrustCopy(env Env) (TrustCopy, error) {
	if !ca.hasCertificate() {
		return TrustCopy{}, nil
	}
	trust := dependants.Trust{Roots: ca.trust.Roots}
	var crls []string
	seen := map[types.NamespacedName]bool{ca.name: true}
	for queue := []*Issuer{ca}; len(queue) > 0; queue = queue[1:] {
		current := queue[0]
		for _, g := range current.ring.Generations() {
			trust.Chain = append(trust.Chain, g.Fingerprint())
			if der := current.ring.CRL(g); der != nil {
				crls = append(crls, string(pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: der})))
			}
			above, err := RecordedIssuer(env, current.name.Namespace, g.Issuer)
			if err != nil {
				return TrustCopy{}, err
			}
			if above != nil && !seen[above.name] {
				seen[above.name] = true
				queue = append(queue, above)
			}
		}
	}
	files := map[string][]byte{managed.BundleKey: ca.bundle}
	if ca.spec.Revocation != nil && len(crls) > 0 {
		files[managed.CRLKey] = []byte(strings.Join(managed.Union(crls), ""))
	}
	return TrustCopy{Files: files, Trust: trust}, nil
}
