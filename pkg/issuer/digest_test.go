package issuer_test

import (
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"math/big"
	"testing"
	"time"

	"certwright.io/certwright/pkg/issuer"
)

// Digests are stored beside certificates. If one of these changes, an upgrade
// reissues every such certificate and rotates every root: mend the code instead.
func TestDigestsNeverChange(t *testing.T) {
	for _, c := range []struct {
		name     string
		template issuer.Template
		want     string
	}{
		{"root_ca", template(issuer.RootCA), "727ce5871a1a507616d38dd5ed41b9b57e4be743601aadda0e613a7892868149"},
		{"ca", template(issuer.CA), "323edfe899cca66b27672845173c811953c78e9c1c961dcdb2e79d8affd4e53d"},
		{"server", template(issuer.Server), "8d608bb8eb803fa6b621fe0306f101ea64a2b0bbae3d5048de29edcf9b9cacb7"},
		{"client", template(issuer.Client), "777c98d3e4d52632df5b19df849d95b9bef0544cc92ee50e0f711cdfeea9e3cd"},
		{"ocsp_responder", template(issuer.OCSPResponder), "4be2facf39015f31f208ffdc4e8cb4961f6dcfd07c33e2ceea2e91159e891d20"},
		{"everything", template(issuer.CA, everything(), omitting("authorityKeyIdentifier")), "98f0a42566006cfe4f3fcd84d65c7b5b093c3117af917e03c1463a8ff2da50ad"},
		{"the rest", template(issuer.Server, issuer.Overrides{Validity: day, Serial: issuer.Serial{RandomBytes: 16}}, omitting("crlDistributionPoints")), "49f0be1541b5b61c728c922e0444ddfa449676e883a9bc42f24c439c739c3892"},
	} {
		if got := c.template.Digest(); got != c.want {
			t.Errorf("%s: got %s", c.name, got)
		}
	}
}

func TestDigestFollowsMeaning(t *testing.T) {
	type (
		ext    = issuer.Extensions
		layers = []issuer.Overrides
	)
	a := pkix.Extension{Id: private, Value: asn1.NullBytes}
	b := pkix.Extension{Id: asn1.ObjectIdentifier{1, 2, 3, 5}, Value: asn1.NullBytes}
	// The spellings in a row are equivalent, and no two rows are.
	rows := [][]layers{
		{
			nil, {{}}, {{Validity: 3652 * day}}, {{Serial: issuer.Serial{RandomBytes: 8}}}, {extending(ext{PathLen: new(0)})},
			{extending(ext{ExtendedKeyUsage: []string{"CLIENTAUTH", "1.3.6.1.5.5.7.3.1", "clientAuth"}})},
			{extending(ext{NameConstraints: &issuer.NameConstraints{}, CertificatePolicies: []string{}})},
			{extending(ext{Custom: []pkix.Extension{a}}), omitting("1.2.3.4")}, {omitting("ocspNoCheck")},
		},
		{{{Validity: day}}, {{NotAfter: now}, {Validity: day + time.Millisecond}}},
		{{{NotAfter: now}}, {{Validity: day}, {NotAfter: now.In(time.FixedZone("", 3600))}}},
		{{{NotBefore: now}}},
		{{{Hash: crypto.SHA256}}},
		{{{Serial: issuer.Serial{RandomBytes: 16}}}},
		{{{Serial: issuer.Serial{Value: big.NewInt(1)}}}, {{Serial: issuer.Serial{RandomBytes: 16}}, {Serial: issuer.Serial{Value: big.NewInt(1)}}}},
		{{extending(ext{PathLen: new(-1)})}, {extending(ext{PathLen: new(-7)})}},
		{{extending(ext{KeyUsage: x509.KeyUsageCertSign})}},
		{{omitting("extKeyUsage")}, {extending(ext{ExtendedKeyUsage: []string{}})}},
		{{omitting("crlDistributionPoints")}, {extending(ext{CRLDistributionPoints: []string{}})}},
		{{omitting("subjectAltName", "2.5.29.14")}, {omitting("subjectKeyIdentifier"), omitting("2.5.29.17", "2.5.29.14")}},
		{{omitting("basicConstraints", "keyUsage")}, {extending(ext{PathLen: new(3)}), omitting("basicConstraints", "keyUsage")}},
		{{extending(ext{OCSPServers: []string{"http://a", "http://b"}})}, {extending(ext{OCSPServers: []string{"HTTP://A", "http://b", "http://a"}})}},
		{{extending(ext{OCSPServers: []string{"http://b", "http://a"}})}},
		{{extending(ext{CertificatePolicies: []string{"1.2.3", "1.2.4"}})}, {extending(ext{CertificatePolicies: []string{"1.2.4", "1.2.3"}})}},
		{{extending(ext{Custom: []pkix.Extension{a, b}})}, {extending(ext{Custom: []pkix.Extension{b}}), extending(ext{Custom: []pkix.Extension{a}})}},
		{
			{permitting(issuer.Subtrees{DNSNames: []string{"a.example", "xn--bcher-kva.example"}, IPRanges: ranges("10.0.0.0/8", "::/0")})},
			{permitting(issuer.Subtrees{DNSNames: []string{"Bücher.example", "A.example."}, IPRanges: ranges("::/0", "10.1.1.1/8", "10.0.0.0/8"), URIDomains: []string{}})},
		},
		{{excluding(issuer.Subtrees{DNSNames: []string{"a.example", "xn--bcher-kva.example"}, IPRanges: ranges("10.0.0.0/8", "::/0")})}},
	}
	seen := map[string]int{}
	for i, row := range rows {
		digest := template(issuer.CA, row[0]...).Digest()
		if other, ok := seen[digest]; ok {
			t.Errorf("rows %d and %d have the same digest", other, i)
		}
		seen[digest] = i
		for j, spelling := range row {
			if template(issuer.CA, spelling...).Digest() != digest {
				t.Errorf("row %d: spelling %d has a digest of its own", i, j)
			}
		}
	}
}
