package issuer_test

import (
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"net/netip"
	"strings"
	"testing"
	"time"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/openssltest"
)

var private = asn1.ObjectIdentifier{1, 2, 3, 4}

func ranges(texts ...string) (prefixes []netip.Prefix) {
	for _, text := range texts {
		prefixes = append(prefixes, netip.MustParsePrefix(text))
	}
	return prefixes
}

// everything overrides all that can be overridden at once on a CA.
func everything() issuer.Overrides {
	return issuer.Overrides{
		NotBefore: now.Add(-day), NotAfter: now.Add(10 * day), Hash: crypto.SHA384, Serial: issuer.Serial{Value: big.NewInt(0x5f1c)},
		Extensions: issuer.Extensions{
			PathLen: new(2), KeyUsage: x509.KeyUsageCertSign,
			ExtendedKeyUsage: []string{"codeSigning", "1.3.6.1.4.1.311.20.2.2"},
			NameConstraints: &issuer.NameConstraints{
				Permitted: issuer.Subtrees{DNSNames: []string{"Bücher.example.", ".acme.internal"}, IPRanges: ranges("10.1.2.3/8"), EmailAddresses: []string{"Ops@ACME.example"}, URIDomains: []string{"acme.internal"}},
				Excluded:  issuer.Subtrees{DNSNames: []string{"bank.acme.internal"}, IPRanges: ranges("::/0"), EmailAddresses: []string{".acme.example"}, URIDomains: []string{".acme.internal"}},
			},
			CRLDistributionPoints: []string{"http://pki.acme.example/a.crl"}, OCSPServers: []string{"http://pki.acme.example/ocsp"}, CAIssuers: []string{"http://pki.acme.example/a.cer"},
			CertificatePolicies: []string{"2.23.140.1.2.1"},
			Custom:              []pkix.Extension{{Id: private, Critical: true, Value: []byte("\x0c\x05hello")}},
		},
	}
}

func TestEveryOverrideAsOpenSSLReadsIt(t *testing.T) {
	c := must(newRoot(newKey()).Issue(request(template(issuer.CA, everything()), "CN=Sub"), now))
	text := strings.Join(strings.Fields(openssltest.Run(t, "x509", "-noout", "-text", "-in", openssltest.File(t, cert.PEM(c)))), " ")
	for _, want := range []string{
		"Serial Number: 24348 (0x5f1c)", "ecdsa-with-SHA384", "Not Before: Feb 28 12:00:00 2027 GMT", "Not After : Mar 11 12:00:00 2027 GMT",
		"critical CA:TRUE, pathlen:2", "Key Usage: critical Certificate Sign X509v3", "Code Signing, Microsoft Smartcard Login",
		"Name Constraints: critical Permitted: DNS:xn--bcher-kva.example DNS:.acme.internal IP:10.0.0.0/255.0.0.0 email:Ops@acme.example URI:acme.internal",
		"Excluded: DNS:bank.acme.internal IP:0:0:0:0:0:0:0:0/0:0:0:0:0:0:0:0 email:.acme.example URI:.acme.internal",
		"Full Name: URI:http://pki.acme.example/a.crl", "OCSP - URI:http://pki.acme.example/ocsp", "CA Issuers - URI:http://pki.acme.example/a.cer",
		"Policy: 2.23.140.1.2.1", "1.2.3.4: critical ..hello",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in %s", want, text)
		}
	}
}

func TestRootWithSHA512SerialOneAndNoAuthorityKeyIdentifier(t *testing.T) {
	root := newRoot(keyOf()[keys.RSA2048], issuer.Overrides{Hash: crypto.SHA512, Serial: issuer.Serial{Value: big.NewInt(1)}}, omitting("authorityKeyIdentifier"))
	c := root.chain[0]
	if got := fmt.Sprint(c.SignatureAlgorithm, c.SerialNumber, " ", extensionsOf(c)); got != "SHA512-RSA 1 basicConstraints! keyUsage! subjectKeyIdentifier" {
		t.Error(got)
	}
	if err := root.askOpenSSL(t, must(root.Issue(request(issuer.Template{}, "CN=web"), now))); err != nil {
		t.Error(err)
	}
}

func TestServerForCodeSigningOnly(t *testing.T) {
	root := newRoot(newKey())
	r := request(template(issuer.Server, extending(issuer.Extensions{ExtendedKeyUsage: []string{"codeSigning"}})), "CN=builds.acme.example")
	c := must(root.Issue(r, now))
	if len(c.ExtKeyUsage) != 1 || c.UnknownExtKeyUsage != nil || c.DNSNames != nil || c.KeyUsage != x509.KeyUsageDigitalSignature {
		t.Errorf("got usages %v, %v and %v, and names %v", c.ExtKeyUsage, c.UnknownExtKeyUsage, c.KeyUsage, c.DNSNames)
	}
	if err := root.askGo(c, x509.ExtKeyUsageCodeSigning); err != nil {
		t.Error(err)
	}
}

func TestOmitRemovesOnlyThatExtension(t *testing.T) {
	root := newRoot(newKey())
	for base, names := range map[issuer.Template][]string{
		template(issuer.CA, everything()): {
			"keyUsage", "extendedKeyUsage", "nameConstraints", "crlDistributionPoints", "authorityInfoAccess", "certificatePolicies",
			"subjectAltName", "subjectKeyIdentifier", "authorityKeyIdentifier", "1.2.3.4", "2.5.29.35",
		},
		template(issuer.OCSPResponder): {"basicConstraints", "ocspNoCheck", "OCSPNOCHECK"},
	} {
		for _, name := range names {
			c := must(root.Issue(request(must(base.With(omitting(name))), "CN=Holder", "a.example"), now))
			// Issued second, this also shows that the base was left as it was.
			whole := must(root.Issue(request(base, "CN=Holder", "a.example"), now))
			if _, err := cert.Extension(c, name); !errors.Is(err, cert.ErrNotFound) || len(c.Extensions) != len(whole.Extensions)-1 {
				t.Errorf("omitting %s from %s leaves %s", name, extensionsOf(whole), extensionsOf(c))
			}
		}
	}
}

func TestLayersMerge(t *testing.T) {
	c := must(newRoot(newKey()).Issue(request(template(issuer.CA, everything(), omitting("extendedKeyUsage"), issuer.Overrides{
		Validity: day, Serial: issuer.Serial{RandomBytes: 20},
		Extensions: issuer.Extensions{
			PathLen: new(-1), ExtendedKeyUsage: []string{"clientAuth"}, OCSPServers: []string{}, NameConstraints: &issuer.NameConstraints{},
			Custom: []pkix.Extension{{Id: private, Value: asn1.NullBytes}},
		},
	}), "CN=Sub"), now))
	got := fmt.Sprintln(c.NotBefore.Sub(now), c.NotAfter.Sub(now), c.SignatureAlgorithm, c.SerialNumber.BitLen() > 64, c.MaxPathLen, c.ExtKeyUsage,
		c.OCSPServer, c.IssuingCertificateURL, c.PermittedDNSDomains, must(cert.Extension(c, "1.2.3.4")))
	if want := "-24h0m0s 24h0m0s ECDSA-SHA384 true -1 [clientAuth] [] [http://pki.acme.example/a.cer] [] {1.2.3.4 false [5 0]}\n"; got != want {
		t.Errorf("\n got %swant %s", got, want)
	}
}

func TestWithLocationsFillsOnlyGaps(t *testing.T) {
	root := newRoot(newKey())
	for want, e := range map[string]issuer.Extensions{
		"[http://a/crl] [http://a/ocsp] [http://a/cer]": {},
		"[http://b/crl] [] [http://a/cer]":              {CRLDistributionPoints: []string{"http://b/crl"}, OCSPServers: []string{}},
		"[] [] []":                                      {Omit: []string{"crlDistributionPoints", "authorityInfoAccess"}},
	} {
		located := must(template(issuer.Client, extending(e)).WithLocations("http://a/crl", "http://a/ocsp", "http://a/cer"))
		c := must(root.Issue(request(located, "CN=a"), now))
		if got := fmt.Sprint(c.CRLDistributionPoints, c.OCSPServer, c.IssuingCertificateURL); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestBadOverrides(t *testing.T) {
	type ext = issuer.Extensions
	custom := func(list ...pkix.Extension) issuer.Overrides { return extending(ext{Custom: list}) }
	null := pkix.Extension{Id: private, Value: asn1.NullBytes}
	for _, c := range []struct {
		base string
		o    issuer.Overrides
		want string
	}{
		{"server", issuer.Overrides{Validity: day, NotAfter: now}, "validity: notAfter is set too"},
		{"server", issuer.Overrides{Validity: -day}, "validity: -24h0m0s is too short"},
		{"server", issuer.Overrides{Validity: time.Millisecond}, "validity: 1ms is too short"},
		{"server", issuer.Overrides{NotBefore: now, NotAfter: now.Add(time.Millisecond)}, "notAfter: 2027-03-01T12:00:00Z is not after"},
		{"server", issuer.Overrides{NotBefore: now.AddDate(-100, 0, 0)}, "notBefore: year 1927"},
		{"server", issuer.Overrides{NotAfter: now.AddDate(8000, 0, 0)}, "notAfter: year 10027"},
		{"server", issuer.Overrides{Hash: crypto.SHA1}, "hash: SHA-1 may not"},
		{"server", issuer.Overrides{Serial: issuer.Serial{RandomBytes: 21}}, "serial.randomBytes: 21"},
		{"server", issuer.Overrides{Serial: issuer.Serial{RandomBytes: 8, Value: big.NewInt(1)}}, "serial: value and randomBytes"},
		{"server", issuer.Overrides{Serial: issuer.Serial{Value: new(big.Int)}}, "serial.value: 0"},
		{"server", issuer.Overrides{Serial: issuer.Serial{Value: new(big.Int).Lsh(big.NewInt(1), 159)}}, "serial.value: 8000"},
		{"server", extending(ext{PathLen: new(0)}), "extensions.basicConstraints.pathLen: only a CA"},
		{"server", extending(ext{KeyUsage: x509.KeyUsageCertSign}), "extensions.keyUsage: only a CA"},
		{"server", permitting(issuer.Subtrees{DNSNames: []string{"a.example"}}), "extensions.nameConstraints: only a CA"},
		{"server", extending(ext{ExtendedKeyUsage: []string{"serverAuth", "web"}}), `extensions.extendedKeyUsage[1]: "web"`},
		{"server", extending(ext{CRLDistributionPoints: []string{"a.crl"}}), "extensions.crlDistributionPoints[0]: "},
		{"server", extending(ext{OCSPServers: []string{""}}), "extensions.ocspServers[0]: "},
		{"server", extending(ext{CAIssuers: []string{"http://a b"}}), "extensions.caIssuers[0]: "},
		{"server", extending(ext{CertificatePolicies: []string{"dv"}}), "extensions.certificatePolicies[0]: "},
		{"server", omitting("nothing"), "extensions.omit[0]: "},
		{"server", custom(pkix.Extension{Id: asn1.ObjectIdentifier{2, 5, 29, 17}, Value: asn1.NullBytes}), "extensions.custom[0].oid: 2.5.29.17 is subjectAltName"},
		{"server", custom(pkix.Extension{Value: asn1.NullBytes}), "extensions.custom[0].oid: "},
		{"server", custom(null, null), "extensions.custom[1].oid: 1.2.3.4 is listed twice"},
		{"server", custom(pkix.Extension{Id: private, Value: []byte("hello")}), "extensions.custom[0].value: "},
		{"ca", extending(ext{KeyUsage: x509.KeyUsageCRLSign}), "extensions.keyUsage: a CA cannot sign"},
		{"ca", omitting("basicConstraints"), "extensions.omit: without basicConstraints"},
		{"ca", permitting(issuer.Subtrees{DNSNames: []string{"*.a.example"}}), "extensions.nameConstraints.permitted.dnsNames[0]: "},
		{"ca", permitting(issuer.Subtrees{URIDomains: []string{"spiffe://a"}}), "extensions.nameConstraints.permitted.uriDomains[0]: "},
		{"ca", excluding(issuer.Subtrees{IPRanges: ranges("::ffff:10.0.0.0/104")}), "extensions.nameConstraints.excluded.ipRanges[0]: "},
	} {
		_, err := template(c.base).With(c.o)
		wantError(t, err, c.want)
	}
}
