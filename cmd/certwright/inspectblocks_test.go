package main

import (
	"fmt"
	"strings"
	"testing"

	"certwright.io/certwright/test/rig/openssltest"
)

// selfSigned returns a certificate with some options of "openssl req".
func selfSigned(t *testing.T, key string, options ...string) string {
	t.Helper()
	return openssltest.Run(t, append([]string{"req", "-x509", "-key", key, "-subj", "/CN=Odd"}, options...)...)
}

func TestInspectShowsOrNamesEveryBlock(t *testing.T) {
	root, key := opensslRoot(t, caExtensions, 1)
	run := func(line string) string { return openssltest.Run(t, strings.Fields(line)...) }
	compressed := openssltest.File(t, run("ec -conv_form compressed -in "+key))
	dh := run("genpkey -genparam -algorithm DH -pkeyopt group:ffdhe2048")
	out := pki(t.TempDir())
	out.issue(t, authority("revocation: {}, revoke: [{serial: '5f1c', reason: superseded}], trust: {configMapName: trust}")).expect(t, exitOK)

	for _, c := range []struct {
		block string
		code  int
		want  []string
	}{
		{selfSigned(t, generatedKey(t, "EC -pkeyopt ec_paramgen_curve:brainpoolP256r1")), exitOK, []string{"/CN=Odd", "brainpoolP256r1"}},
		{selfSigned(t, compressed), exitOK, []string{"/CN=Odd", "ECDSA-P256", "compressed"}},
		{selfSigned(t, key, "-set_serial", "-5"), exitOK, []string{" -05\n", "negative serial"}},
		{selfSigned(t, key, "-addext", "2.25.329800735698586629295641978511506172918=DER:0500"), exitOK, []string{"2.25.329800735698586629295641978511506172918 DER:0500", "cannot read"}},
		{selfSigned(t, key, "-addext", "subjectAltName=DER:300587030a0000"), exitOK, []string{"IP:#0a0000", "cannot read"}},
		{selfSigned(t, generatedKey(t, "RSA -pkeyopt rsa_keygen_bits:1024")), exitOK, []string{"RSA-1024", "security level 2"}},
		{selfSigned(t, key, "-addext", "keyUsage=digitalSignature"), exitOK, []string{"lacks keyCertSign", "RFC 5280"}},
		{run("x509 -addreject serverAuth -in " + root), exitOK, []string{"trust settings"}},
		{content(t, out.file("trust", "ca.crl")), exitOK, []string{"Revocation list", "5f:1c at ", "superseded"}},
		{dh, exitOK, []string{"DH PARAMETERS block"}},
		{run("ecparam -name prime256v1"), exitOK, []string{"EC PARAMETERS block"}},
		{"-----BEGIN SSL SESSION PARAMETERS-----\nBQA=\n-----END SSL SESSION PARAMETERS-----\n", exitOK, []string{"PEM block of another type", "SSL SESSION PARAMETERS"}},
		{content(t, generatedKey(t, "X448")), exitTrouble, []string{"Private key\n", "X448"}},
		{content(t, generatedKey(t, "RSA -pkeyopt rsa_keygen_bits:1024 -pkeyopt rsa_keygen_pubexp:4294967311")), exitTrouble, []string{"exponent"}},
		{run("req -new -subj /CN=a -addext subjectAltName=DER:300587030a0000 -key " + key), exitTrouble, []string{"Certificate request\n", "3 bytes"}},
	} {
		t.Run(c.want[len(c.want)-1], func(t *testing.T) {
			r := certwright(t, content(t, root)+c.block+content(t, key), "inspect", "-")
			shown := r.expect(t, c.code, append(c.want, "/CN=Offline Root", "Private key\n  Key ")...)
			if paragraphs := strings.Count(shown, "\n\n") + 1; paragraphs != 3 || strings.Contains(shown, "malformed certificate") {
				t.Errorf("it shows:\n%s", shown)
			}
		})
	}

	cut := content(t, root)[:200] + "\n"
	certwright(t, cut+content(t, root), "inspect", "-", "absent.pem", key).expect(t, exitTrouble, "END line is missing", "/CN=Offline Root", "absent.pem", "Private key")
	certwright(t, run("dhparam -outform DER -in "+openssltest.File(t, dh)), "inspect", "-").expect(t, exitTrouble, "found a DH PARAMETERS block")
}

func TestInspectShowsAllOfAStore(t *testing.T) {
	root, key := opensslRoot(t, caExtensions, 1)
	odd := openssltest.File(t, selfSigned(t, key, "-set_serial", "-5"))
	export := func(options string) string {
		return openssltest.Run(t, strings.Fields("pkcs12 -export -passout pass: -inkey "+key+" "+options)...)
	}
	certwright(t, export("-in "+root+" -certfile "+odd), "inspect", "-").expect(t, exitOK, "/CN=Offline Root", "negative serial", "Private key")
	certwright(t, export("-nocerts"), "inspect", "-").expect(t, exitOK, "Private key")
}

func TestInspectLeavesNoPartOfAnExtensionOut(t *testing.T) {
	const sections = `
[name]
O=Example
[point]
fullname=URI:http://a.test/crl
reasons=keyCompromise
CRLissuer=dirName:name
[relative]
relativename=name
[policy]
policyIdentifier=1.2.3
CPS.1=http://a.test/cps
userNotice.1=@notice
[notice]
explicitText=Take care
organization=ACME
noticeNumbers=7
`
	key := generatedKey(t, p256)
	csr := openssltest.File(t, openssltest.Run(t, "req", "-new", "-key", key, "-subj", "/CN=a"))
	for extension, want := range map[string]string{
		"nameConstraints=permitted;dirName:name,permitted;DNS:a.test,excluded;IP:10.0.0.0/255.0.0.0": "permitted dirName:/O=Example permitted DNS:a.test excluded IP:10.0.0.0/8",
		"subjectAltName=dirName:name,RID:1.2.3,otherName:1.2.4;UTF8:a,otherName:1.2.5;INT:7":         "dirName:/O=Example RID:1.2.3 otherName:1.2.4;UTF8:a other:a00906022a05a003020107",
		"crlDistributionPoints=point":                            "http://a.test/crl reason:keyCompromise issuer dirName:/O=Example",
		"crlDistributionPoints=URI:http://a.test,relative":       "crlDistributionPoints DER:30",
		"authorityInfoAccess=OCSP;URI:http://a.test,1.2.3;DNS:b": "ocsp:http://a.test 1.2.3:DNS:b",
		"certificatePolicies=@policy,1.2.4":                      "1.2.3 cps:http://a.test/cps notice:ACME notice:7 notice:Take care 1.2.4",
		"authorityKeyIdentifier=issuer:always":                   "issuer dirName:/CN=a serial:2a",
		"keyUsage=DER:0303068040":                                "keyUsage DER:0303068040",
		"basicConstraints=DER:30080101ff0201000500":              "basicConstraints DER:3008",
		"nameConstraints=DER:300aa0083006820161810101":           "nameConstraints DER:300a",
	} {
		configuration := openssltest.File(t, extension+sections)
		certificate := openssltest.Run(t, "x509", "-req", "-in", csr, "-key", key, "-set_serial", "42", "-extfile", configuration)
		shown := certwright(t, certificate, "inspect", "-").expect(t, exitOK)
		contains(t, fmt.Sprint(strings.Fields(shown)), want)
	}
}
