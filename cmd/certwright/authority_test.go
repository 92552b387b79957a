package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"certwright.io/certwright/internal/keystore/pkcs11"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/openssltest"
	"certwright.io/certwright/test/rig/tokentest"
)

const caExtensions = "basicConstraints=critical,CA:TRUE\nkeyUsage=critical,keyCertSign,cRLSign\n"

var web = request("web", "dnsNames: [web.test]")

// opensslRoot returns the files of a new self-signed certificate and its key.
func opensslRoot(t *testing.T, extensions string, days int) (certificate, key string) {
	t.Helper()
	key = openssltest.File(t, openssltest.Run(t, "genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256"))
	pem := openssltest.File(t, openssltest.Run(t, "req", "-new", "-key", key, "-subj", "/CN=Offline Root"))
	return openssltest.File(t, openssltest.Run(t, "x509", "-req", "-in", pem, "-key", key, "-days", fmt.Sprint(days), "-extfile", openssltest.File(t, extensions))), key
}

func TestImport(t *testing.T) {
	root, key := opensslRoot(t, caExtensions, 3650)
	leaf, leafKey := opensslRoot(t, "basicConstraints=CA:FALSE", 3650)
	// OpenSSL 3.0 has no option for a date, and a life of 0 days ends at once.
	expired, expiredKey := opensslRoot(t, caExtensions, 0)
	pair := func(certificate, key string) map[string]string {
		return map[string]string{"tls.crt": content(t, certificate), "tls.key": content(t, key)}
	}
	encrypted := pair(root, openssltest.File(t, openssltest.Run(t, "pkey", "-in", key, "-aes256", "-passout", "pass:sesame")))
	store := map[string]string{"ca.p12": openssltest.Run(t, "pkcs12", "-export", "-in", root, "-inkey", key, "-passout", "pass:sesame")}

	for name, c := range map[string]struct {
		data              map[string]string
		password, refusal string
	}{
		"pair":                    {pair(root, key), "", ""},
		"encrypted":               {encrypted, "sesame\n", ""},
		"PKCS12":                  {store, "sesame", ""},
		"wrong password":          {encrypted, "sesamy", "wrong password"},
		"wrong PKCS12 password":   {store, "sesamy", "wrong password"},
		"key of another":          {pair(root, leafKey), "", "does not match"},
		"certificate of a leaf":   {pair(leaf, leafKey), "", "not a CA"},
		"certificate of the past": {pair(expired, expiredKey), "", "expired"},
	} {
		t.Run(name, func(t *testing.T) {
			out := pki(t.TempDir())
			r := out.issue(t, web+authority("import: {secretName: old, passwordSecretRef: {name: password, key: p}}")+
				secret("old", c.data)+secret("password", map[string]string{"p": c.password}))
			if strings.Contains(r.stdout+r.stderr, "sesam") {
				t.Errorf("the password was printed: %+v", r)
			}
			if c.refusal != "" {
				r.expect(t, exitNo, "InvalidImport", c.refusal, "IssuerNotReady")
				return
			}
			r.expect(t, exitOK)
			out.verify(t, "web", root)
		})
	}
}

func TestExternalUnderAnOpenSSLRoot(t *testing.T) {
	root, key := opensslRoot(t, caExtensions, 3650)
	out := pki(t.TempDir())
	waiting := web + authority("external: {}")
	out.issue(t, waiting).expect(t, exitNo, "AwaitingCertificate", filepath.Join("default", "ca", "request.csr"))
	signed := openssltest.Run(t, "x509", "-req", "-in", out.file("ca", "request.csr"), "-CA", root, "-CAkey", key, "-days", "1000", "-copy_extensions", "copy")
	// The key must outlast a run in between.
	out.issue(t, waiting).expect(t, exitNo)

	out.issue(t, web+authority(fmt.Sprintf("external: {chain: %q}", content(t, root)+signed))).expect(t, exitOK)
	out.verify(t, "web", root)
	if _, err := os.Stat(out.file("ca", "request.csr")); err == nil {
		t.Error("the answered CSR is still there")
	}
}

func TestAuthorityInAToken(t *testing.T) {
	manifests := func(uri, pin string) string {
		return web + secret("hsm", map[string]string{"pin": pin}) +
			authority(fmt.Sprintf("privateKey: {pkcs11: {uri: %q, pinSecretRef: {name: hsm, key: pin}}}", uri))
	}
	out := pki(t.TempDir())
	privileged := "--cluster-authority-namespaces=default"
	out.issue(t, manifests("pkcs11:object=root", "1")).expect(t, exitNo, "Denied")
	out.issue(t, manifests("pkcs11:object=root", "1"), privileged).expect(t, exitNo, "InvalidSpec", "cannot use PKCS#11")
	if _, err := pkcs11.New("absent.so").Key("pkcs11:object=root", nil); errors.Is(err, pkcs11.ErrInvalid) {
		t.Skip("the rest needs cgo and the build tag pkcs11")
	}

	hsm := tokentest.New(t)
	key, err := keys.Generate(keys.ECDSAP384)
	if err != nil {
		t.Fatal(err)
	}
	label := hsm.Token()
	hsm.Import(label, "root", "01", key)
	uri := "pkcs11:token=" + label + ";object=root"
	module := "--pkcs11-module=" + hsm.Module
	out.issue(t, manifests(uri, "wrong"), privileged, module).expect(t, exitNo, "KeyUnavailable", "rejected the PIN")
	out.issue(t, manifests(uri, tokentest.PIN+"\n"), privileged, module).expect(t, exitOK)
	contains(t, out.verify(t, "web", out.file("ca", "tls.crt")), "ecdsa-with-SHA384")
	if stored := content(t, out.file("ca", "tls.key")); stored != "" {
		t.Error("tls.key is not empty")
	}
	pem := certwright(t, tokentest.PIN+"\n", "csr", "--key", uri, module, "--pin-file", "-", "--subject", "CN=ca").expect(t, exitOK)
	contains(t, openssltest.Diagnostics(t, "req", "-verify", "-noout", "-in", openssltest.File(t, pem)), "verify OK")
}
