package issuer

import (
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"slices"
	"strings"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/pkg/cert"
)

// A ConstraintError says that clients would reject a certificate because of a
// path length, a name constraint or an extended key usage in its chain.
type ConstraintError struct{ message string }

func (e *ConstraintError) Error() string { return e.message }

func violation(format string, args ...any) error {
	return &ConstraintError{fmt.Sprintf(format, args...)}
}

func checkLimits(chain []*x509.Certificate, r Request) error {
	for below, ca := range chain {
		if r.Template.IsCA() {
			below++
		}
		if ca.BasicConstraintsValid && ca.MaxPathLen >= 0 && below > ca.MaxPathLen {
			return violation("issuerRef: the path length of %s allows %d CAs below it, and this needs %d; raise its extensions.basicConstraints.pathLen, or use an issuer higher up",
				cert.Subject(ca), ca.MaxPathLen, below)
		}
		if err := checkUsages(ca, r.Template.profile()); err != nil {
			return err
		}
		if err := checkNames(ca, r); err != nil {
			return err
		}
	}
	return nil
}

// neverImplied are the usages that OpenSSL demands of a CA by name, even of one
// that has anyExtendedKeyUsage.
var neverImplied = []string{"serverAuth", "clientAuth", "emailProtection"}

// checkUsages applies a CA's extended key usage to what is below it. RFC 5280
// does not, but Go, OpenSSL, NSS and Windows do. They ask about one purpose at
// a time, so a CA that lists more than its parent is harmless; a leaf is not.
func checkUsages(ca *x509.Certificate, p *profile) error {
	i := slices.IndexFunc(ca.Extensions, hasID(oid.ExtendedKeyUsage))
	if i < 0 || p.CA {
		return nil
	}
	var allowed []asn1.ObjectIdentifier
	if _, err := asn1.Unmarshal(ca.Extensions[i].Value, &allowed); err != nil {
		return fmt.Errorf("reading the extended key usage of %s: %w", cert.Subject(ca), err)
	}
	for _, usage := range p.Usages {
		// RFC 6960 §4.2.2.2 lets any CA delegate OCSP signing.
		if usage.Equal(oid.OCSPSigning) || slices.ContainsFunc(allowed, usage.Equal) {
			continue
		}
		if slices.ContainsFunc(allowed, oid.AnyUsage.Equal) && !slices.Contains(neverImplied, oid.UsageName(usage)) {
			continue
		}
		names := make([]string, len(allowed))
		for i, id := range allowed {
			names[i] = oid.UsageName(id)
		}
		return violation("extensions.extendedKeyUsage: %s is outside the usages of %s (%s); add it to that CA, or leave it out here",
			oid.UsageName(usage), cert.Subject(ca), strings.Join(names, ", "))
	}
	return nil
}
