package main

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"strings"
	"testing"

	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/openssltest"
)

func generatedKey(t *testing.T, algorithm string) string {
	t.Helper()
	return openssltest.File(t, openssltest.Run(t, strings.Fields("genpkey -algorithm "+algorithm)...))
}

const p256 = "EC -pkeyopt ec_paramgen_curve:P-256"

func withCSR(pem string) string { return "csr: " + base64.StdEncoding.EncodeToString([]byte(pem)) }

func TestIssueAndInspectAgreeOnARequest(t *testing.T) {
	key := generatedKey(t, p256)
	asking := func(names string) string {
		return openssltest.Run(t, "req", "-new", "-key", key, "-subj", "/CN=a.test", "-addext", "subjectAltName="+names)
	}
	named := func(subject pkix.Name) string {
		signer, _ := keys.Generate(keys.ECDSAP256)
		der, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{Subject: subject}, signer)
		if err != nil {
			t.Fatal(err)
		}
		return string(der)
	}
	inForm := func(form string) string {
		converted := openssltest.File(t, openssltest.Run(t, "ec", "-in", key, "-conv_form", form))
		return openssltest.Run(t, "req", "-new", "-key", converted, "-subj", "/CN=a.test")
	}
	for name, c := range map[string]struct{ csr, refusal string }{
		"a NUL":                   {named(pkix.Name{CommonName: "a.test\x00.b.test"}), "NUL"},
		"a line break":            {named(pkix.Name{CommonName: "a\nadmin"}), "line break"},
		"a long boolean":          {asking("DER:300da00b06022a03a0050103010101"), "not an OID with one value"},
		"an empty integer":        {asking("DER:300aa00806022a03a0020200"), "not an OID with one value"},
		"a UPN that is a number":  {asking("otherName:1.3.6.1.4.1.311.20.2.3;INT:7"), "must be a UTF8String"},
		"a long CN":               {named(pkix.Name{CommonName: strings.Repeat("a", 65)}), "65 characters"},
		"no country code":         {named(pkix.Name{CommonName: "a", Country: []string{"USA"}}), "not a country code"},
		"an empty value":          {named(pkix.Name{CommonName: "a", Organization: []string{""}}), "O is empty"},
		"an address as a name":    {asking("DNS:10.0.0.1"), "is an IP address"},
		"an otherName of nothing": {asking("DER:3004a0020500"), "not an OID with one value"},
		"an otherName with a NUL": {asking("DER:300da00b06022a03a0050c03610062"), "not one line of text"},
		"a nested NUL":            {asking("DER:300fa00d06022a03a00730051b03610062"), "not one line of text"},
		"a directory with a NUL":  {asking("DER:3012a410300e310c300a06035504030c03610062"), "a directory name"},
		"an X.400 address":        {asking("DER:3004a3023000"), "X.400"},
		"a bad registered ID":     {asking("DER:3003880180"), "not an OID"},
		"sound other names":       {asking("otherName:1.2.3;UTF8:a,otherName:1.2.4;IA5:b,otherName:1.2.5;INT:7,RID:1.2.6"), ""},
		"a compressed point":      {inForm("compressed"), ""},
		"a hybrid point":          {inForm("hybrid"), ""},
	} {
		t.Run(name, func(t *testing.T) {
			out := pki(t.TempDir())
			issued, item := out.issue(t, authority("")+request("r", withCSR(c.csr))), inspected(t, c.csr)[0]
			if c.refusal != "" {
				issued.expect(t, exitNo, "InvalidCSR", c.refusal)
				contains(t, strings.Join(item.Warnings, ""), "cannot be issued", c.refusal)
				out.issue(t, authority("")+request("r", withCSR(c.csr)+", subject: CN=b, dnsNames: [b.test]")).expect(t, exitOK)
				return
			}
			issued.expect(t, exitOK)
			openssltest.Run(t, "verify", "-x509_strict", "-CAfile", out.file("r", "ca.crt"), out.file("r", "tls.crt"))
			if own := inspected(t, content(t, key))[0]; item.Warnings != nil || inspected(t, content(t, out.file("r", "tls.crt")))[0].KeyID != own.KeyID {
				t.Errorf("it is for another key, or has the warnings %q", item.Warnings)
			}
		})
	}
}

func TestOddSpecs(t *testing.T) {
	const stores = "dnsNames: [a.test], outputs: {pkcs12: {passwordSecretRef: {name: p, key: p}}}"
	for _, c := range []struct {
		spec, password string
		code           int
		// said is in the command's output, and shown in OpenSSL's of the certificate.
		said, shown string
	}{
		{spec: "subject: CN=tsa, extensions: {extendedKeyUsage: [timeStamping]}", shown: "Extended Key Usage: critical"},
		{spec: "subject: CN=tsa, privateKey: {algorithm: RSA-2048}, extensions: {extendedKeyUsage: [timeStamping]}", shown: "Digital Signature\n"},
		{spec: "subject: CN=a, extensions: {critical: {extendedKeyUsage: true, keyUsage: false}}", shown: "Extended Key Usage: critical"},
		{spec: "subject: CN=a, extensions: {critical: {subjectKeyIdentifier: true}}", code: exitNo, said: "spec.extensions.critical.subjectKeyIdentifier: RFC 5280 forbids"},
		{spec: "subject: CN=a, extensions: {subjectKeyIdentifier: '5f:1C 09'}", shown: "5F:1C:09\n"},
		{spec: "subject: CN=a, extensions: {subjectKeyIdentifier: 5f1}", code: exitNo, said: "pairs of hex digits"},
		{spec: "subject: CN=a, hash: sha224, extensions: {keyUsage: [nonRepudiation]}", said: "spec.hash: Go will refuse"},
		{spec: "subject: CN=a, extensions: {crlDistributionPoints: ['ldap:///CN=My%20CA,DC=test?certificateRevocationList']}", shown: "URI:ldap:///CN=My%20CA,DC=test?certificateRevocationList"},
		{spec: "subject: CN=a, extensions: {caIssuers: ['http:///ca.crt']}", code: exitNo, said: "caIssuers[0]"},
		{spec: "subject: CN=a, validity: 825d", said: "spec.validity: Apple's clients will refuse"},
		{spec: "subject: CN=a, validity: 824d"},
		{spec: "subject: CN=ca", said: "Erlang will refuse"},
		{spec: "subject: 'CN=web; O=Example'", said: `write "CN=web, O=Example"`, shown: `CN = "web; O=Example"`},
		{spec: "subject: '/CN=web O=Example'", said: `write "/CN=web/O=Example"`},
		{spec: `subject: 'CN=web; O\=Example'`, shown: `CN = "web; O=Example"`},
		{spec: "template: client, subject: CN=a, notAfter: 2045-01-01 00:00:00Z", shown: "Jan  1 00:00:00 2045"},
		{spec: "template: client, subject: CN=a, notAfter: '2045-01-01T02:00:00+0200'", shown: "Jan  1 00:00:00 2045"},
		{spec: "template: client, subject: CN=a, notAfter: '2045-01-01 01:00 +01'", shown: "Jan  1 00:00:00 2045"},
		{spec: "template: client, subject: CN=a, notAfter: '2045-01-01 00:00:00.5 +0000 UTC'", shown: "Jan  1 00:00:00 2045"},
		{spec: "subject: CN=a, notAfter: 2045-01-01 00:00:00", code: exitTrouble, said: "time zone"},
		{spec: "subject: CN=a, notAfter: 2045-01-01 00:00:00 EST", code: exitNo, said: "write it like"},
		{spec: stores, password: "caf\xe9", code: exitNo, said: `InvalidSpec: spec.outputs.pkcs12.passwordSecretRef: the password in Secret "p" is not UTF-8`},
		{spec: stores, password: strings.Repeat("a", 1025), code: exitNo, said: "more than 1024 bytes"},
		{spec: stores, password: "a🔑", code: exitNo, said: "emoji"},
		{spec: stores, password: "pässwörd", said: "Java 17 cannot open"},
		{spec: stores, password: "\ufeffsecret", said: "byte-order mark"},
		{spec: stores, password: "secret\r\n"},
	} {
		t.Run(c.spec, func(t *testing.T) {
			out := pki(t.TempDir())
			r := out.issue(t, authority("")+request("r", c.spec)+secret("p", map[string]string{"p": c.password}))
			r.expect(t, c.code, c.said)
			if c.said == "" && r.stderr != "" {
				t.Errorf("it warns: %s", r.stderr)
			}
			if c.shown != "" {
				contains(t, openssltest.Run(t, "x509", "-in", out.file("r", "tls.crt"), "-noout", "-text"), c.shown)
			}
		})
	}
	pki(t.TempDir()).issue(t, authority("extensions: {subjectKeyIdentifier: '01'}")).expect(t, exitNo, "tell an authority's keys apart")
}

func TestARootOfVersion1Signs(t *testing.T) {
	key := generatedKey(t, p256)
	csr := openssltest.File(t, openssltest.Run(t, "req", "-new", "-key", key, "-subj", "/CN=Old Root"))
	root := openssltest.Run(t, "x509", "-req", "-in", csr, "-key", key, "-days", "3650")
	if inspected(t, root)[0].Version != 1 {
		t.Skip("this OpenSSL writes only version 3")
	}
	out := pki(t.TempDir())
	below := object("CertificateAuthority", "below", "issuerRef: {name: ca}")
	out.issue(t, web+below+authority("import: {secretName: old}, revocation: {}")+secret("old", map[string]string{"tls.crt": root, "tls.key": content(t, key)})).expect(t, exitOK, "strict OpenSSL")
	for _, name := range []string{"web", "below"} {
		openssltest.Run(t, "verify", "-CAfile", out.file(name, "ca.crt"), out.file(name, "tls.crt"))
	}
}
