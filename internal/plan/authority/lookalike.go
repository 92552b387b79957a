package authority

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"

	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/keys"
)

// OpenSSL takes the first trusted root that has the issuer's name and no other key
// identifier, and tries no second. So of two roots with one name, one of which has
// no identifier, no order serves the certificates of both. Only another name does.

// lookAlike returns the first of some roots that clients may mistake for c, or nil.
func lookAlike(c *x509.Certificate, roots []*x509.Certificate) *x509.Certificate {
	for _, root := range roots {
		unmarked := len(root.SubjectKeyId) == 0 || len(c.SubjectKeyId) == 0
		if unmarked && cert.Subject(root).Equal(cert.Subject(c)) && !bytes.Equal(root.Raw, c.Raw) && !keys.Equal(root.PublicKey, c.PublicKey) {
			return root
		}
	}
	return nil
}

var oidSerialNumber = asn1.ObjectIdentifier{2, 5, 4, 5}

// distinctSubject returns c's subject, followed by the start of its key's identifier.
func distinctSubject(c *x509.Certificate) dn.Name {
	// None can fail: we have just encoded the name, and the value is plain hex.
	var rdns []asn1.RawValue
	_, _ = asn1.Unmarshal(c.RawSubject, &rdns)
	added, _ := asn1.Marshal(pkix.RelativeDistinguishedNameSET{{Type: oidSerialNumber, Value: plan.KeyID(c.PublicKey)[:16]}})
	der, _ := asn1.Marshal(append(rdns, asn1.RawValue{FullBytes: added}))
	name, _ := dn.FromDER(der)
	return name
}

// warnOfRoots warns of two roots in ca.crt that clients cannot tell apart. A root that is signed
// here gets another name instead.
func warnOfRoots(in input, ring keyring.Keyring) {
	roots := ring.Roots()
	for _, root := range roots {
		if len(root.SubjectKeyId) == 0 && lookAlike(root, roots) != nil {
			in.report.Warn("ca.crt has two roots named %s, and one has no key identifier, so clients built on OpenSSL will refuse the certificates of one or the other; give the newer root another subject", cert.Subject(root))
			return
		}
	}
}
