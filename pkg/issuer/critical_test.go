package issuer_test

import (
	"crypto/x509"
	"errors"
	"strings"
	"testing"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/test/rig/openssltest"
)

func TestEachFlagCanBeSetEitherWay(t *testing.T) {
	root := newRoot(newKey())
	full := extending(issuer.Extensions{
		NameConstraints:       &issuer.NameConstraints{Permitted: issuer.Subtrees{DNSNames: []string{"a.test"}}},
		CRLDistributionPoints: []string{"http://a.test"}, CertificatePolicies: []string{"1.2.3"},
	})
	plain := must(root.Issue(request(template(issuer.CA, full), "CN=A CA", "a.test"), now))
	for name, label := range map[string]string{
		"basicConstraints": "Basic Constraints", "keyUsage": "v3 Key Usage", "extendedKeyUsage": "Extended Key Usage", "subjectAltName": "Alternative Name",
		"nameConstraints": "Name Constraints", "crlDistributionPoints": "Distribution Points", "certificatePolicies": "Certificate Policies",
	} {
		for _, critical := range []bool{true, false} {
			changed := template(issuer.CA, full, extending(issuer.Extensions{Critical: map[string]bool{name: critical}}))
			c := must(root.Issue(request(changed, "CN=A CA", "a.test"), now))
			text := openssltest.Run(t, "x509", "-noout", "-text", "-in", openssltest.File(t, cert.PEM(c)))
			was, is := must(cert.Extension(plain, name)), must(cert.Extension(c, name))
			if strings.Contains(text, label+": critical") != critical || string(was.Value) != string(is.Value) || len(c.Extensions) != len(plain.Extensions) {
				t.Errorf("with %s %v:\n%s", name, critical, text)
			}
			if isSame := changed.Digest() == template(issuer.CA, full).Digest(); isSame != (was.Critical == critical) {
				t.Errorf("with %s %v, the digest is the same: %v", name, critical, isSame)
			}
		}
	}
}

func TestTheFlagOfAnAbsentExtensionChangesNothing(t *testing.T) {
	flags := extending(issuer.Extensions{Critical: map[string]bool{"certificatePolicies": true, "nameConstraints": false, "extendedKeyUsage": true}})
	if template(issuer.RootCA, flags).Digest() != template(issuer.RootCA).Digest() {
		t.Error("it would rotate the root")
	}
}

func TestAKeyIDOfTheCallersChoice(t *testing.T) {
	chosen := extending(issuer.Extensions{SubjectKeyID: []byte("chosen")})
	ca := newRoot(newKey()).child(newKey(), omitting("subjectKeyIdentifier"), chosen)
	leaf := must(ca.Issue(request(issuer.Template{}, "", "a.test"), now))
	if string(ca.chain[0].SubjectKeyId) != "chosen" || string(leaf.AuthorityKeyId) != "chosen" {
		t.Errorf("the identifiers are %q and %q", ca.chain[0].SubjectKeyId, leaf.AuthorityKeyId)
	}
	if err := errors.Join(ca.askOpenSSL(t, leaf), ca.askGo(leaf, x509.ExtKeyUsageServerAuth)); err != nil {
		t.Error(err)
	}
}
