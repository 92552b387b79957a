package request

import (
	"crypto/x509"
	"slices"

	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

// isAdoptable reports whether a certificate that someone else put in the Secret
// will do until it is due. What the spec leaves to a default is not held against it.
func isAdoptable(in input, held leaf, prepared *signing.Prepared) bool {
	c, wanted := held.certificate, prepared.Request()
	canServe := len(c.ExtKeyUsage) == 0 || slices.Contains(c.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
	switch {
	case !hasNames(c, wanted.Names):
		return false
	case c.IsCA != wanted.Template.IsCA(), wanted.Template.IsServer() && !canServe:
		return false
	case in.request.Spec.Subject != "" && !cert.Subject(c).Equal(wanted.Subject):
		return false
	case wanted.PublicKey != nil && !keys.Equal(wanted.PublicKey, c.PublicKey):
		return false
	case wanted.PublicKey == nil && held.key == nil:
		return false
	case in.keySpec().Algorithm != "" && keys.AlgorithmOf(c.PublicKey) != in.algorithm():
		return false
	case prepared.Issuer() == nil:
		return cert.IssuedBy(c, c)
	}
	return cert.IssuedBy(c, prepared.Issuer().Chain()[0])
}

func hasNames(c *x509.Certificate, wanted san.Names) bool {
	names, err := cert.Names(c)
	if err != nil {
		return false
	}
	names, err = names.Normalize()
	return err == nil && names.Equal(wanted)
}
