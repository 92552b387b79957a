package plan

import (
	"crypto/x509"
	"encoding/pem"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/pkg/revocation"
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
func (s *Signer) Served() map[string]Served {
	served := map[string]Served{}
	if s.ring == nil || s.spec.Revocation == nil {
		return served
	}
	for _, g := range slices.Backward(s.ring.generations()) {
		entry := Served{Certificate: g.certificate()}
		entry.CRL, _ = revocation.ParseCRL(s.ring.data[g.id()+CRLSuffix])
		if c, key, err := parseResponder(s.ring.data[g.id()+responderSuffix]); err == nil {
			entry.Responder, _ = revocation.NewResponder(g.certificate(), c, key, s.ring.revoked)
		}
		served[g.id()] = entry
	}
	return served
}

// CRLKey holds, in a trust copy, the CRLs of an authority and of all above it.
const CRLKey = "ca.crl"

// TrustData returns the content of the authority's trust copies, or nil if it
// has none yet. The standing's chain is every certificate that they account for.
func (s *Signer) TrustData(w World) (map[string]string, Standing, error) {
	if s.ring == nil {
		return nil, Standing{}, nil
	}
	standing := Standing{Roots: s.Standing.Roots}
	var crls []string
	seen := map[types.NamespacedName]bool{s.Name: true}
	for queue := []*Signer{s}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		for _, g := range at.ring.generations() {
			standing.Chain = append(standing.Chain, g.fingerprint())
			if der := at.ring.data[g.id()+CRLSuffix]; der != nil {
				crls = append(crls, string(pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: der})))
			}
			name, ok := parseIssuer(at.Name.Namespace, g.Issuer)
			if !ok || seen[name] {
				continue
			}
			seen[name] = true
			above, err := w.Signer(name)
			if err != nil {
				return nil, standing, err
			}
			if above != nil && above.ring != nil {
				queue = append(queue, above)
			}
		}
	}
	data := map[string]string{BundleKey: string(s.Bundle)}
	if s.spec.Revocation != nil && len(crls) > 0 {
		data[CRLKey] = strings.Join(union(crls, nil), "")
	}
	return data, standing, nil
}
