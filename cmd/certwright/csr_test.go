package main

import (
	"encoding/asn1"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"certwright.io/certwright/internal/keystore/pkcs11"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/openssltest"
	"certwright.io/certwright/test/rig/tokentest"
)

func TestCSR(t *testing.T) {
	key := filepath.Join(t.TempDir(), "web.key")
	pem := certwright(t, "", "csr", "--key", key, "--generate", "ECDSA-P256", "--subject", "O=ACME, CN=web", "--hash", "SHA-512",
		"--dns", "A.test.,bücher.test", "--ip", "10.0.0.7", "--email", "ops@a.test", "--uri", "spiffe://a.test/x,y",
		"--extension", "keyUsage=critical,digitalSignature,decipherOnly", "--extension", "extendedKeyUsage=codeSigning, 1.2.3",
		"--extension", "basicConstraints=CA:TRUE,pathlen:0", "--extension", "1.2.3.4=critical,DER:05:00").expect(t, exitOK)
	contains(t, openssltest.Run(t, "req", "-in", openssltest.File(t, pem), "-noout", "-text", "-nameopt", "compat"),
		"O=ACME", "ecdsa-with-SHA512", "DNS:a.test, DNS:xn--bcher-kva.test", "IP Address:10.0.0.7", "email:ops@a.test", "URI:spiffe://a.test/x,y",
		"Key Usage: critical", "Digital Signature, Decipher Only", "Code Signing, 1.2.3", "CA:TRUE, pathlen:0", "1.2.3.4: critical")
	if info, err := os.Stat(key); err != nil || info.Mode() != 0o600 {
		t.Errorf("the key file: %v, %v", info, err)
	}

	before := content(t, key)
	if out := certwright(t, "", "csr", "--key", key, "--generate", "Ed25519").expect(t, exitTrouble, "never overwritten"); out != "" || content(t, key) != before {
		t.Error("a second key was used")
	}

	encrypted := openssltest.File(t, openssltest.Run(t, "pkey", "-in", key, "-aes256", "-passout", "pass:sesame"))
	certwright(t, "", "csr", "--key", encrypted).expect(t, exitTrouble, "--password-file")
	certwright(t, "sesame\n", "csr", "--key", encrypted, "--password-file", "-", "--hash", "sha1").expect(t, exitOK, "BEGIN CERTIFICATE REQUEST", "weak")
}

// opensslKey returns the files of a new private key and of its public half.
func opensslKey(t *testing.T, options ...string) (private, public string) {
	t.Helper()
	private = openssltest.File(t, openssltest.Run(t, append([]string{"genpkey", "-algorithm"}, options...)...))
	return private, openssltest.File(t, openssltest.Run(t, "pkey", "-pubout", "-in", private))
}

var opensslP256 = []string{"EC", "-pkeyopt", "ec_paramgen_curve:P-256"}

func expectRequestFor(t *testing.T, request, publicKeyFile string) {
	t.Helper()
	file := openssltest.File(t, request)
	contains(t, openssltest.Diagnostics(t, "req", "-verify", "-noout", "-in", file), "verify OK")
	contains(t, openssltest.Run(t, "req", "-pubkey", "-noout", "-in", file), content(t, publicKeyFile))
}

func TestCSRReadsAPublicKeyOrACertificate(t *testing.T) {
	for _, algorithm := range [][]string{opensslP256, {"ED448"}} {
		private, public := opensslKey(t, algorithm...)
		for _, form := range []string{"PEM", "DER"} {
			for _, data := range []string{
				openssltest.Run(t, "pkey", "-pubout", "-in", private, "-outform", form),
				openssltest.Run(t, "req", "-x509", "-subj", "/CN=old", "-key", private, "-outform", form),
			} {
				expectRequestFor(t, certwright(t, data, "csr", "--key", private, "--public-key", "-").expect(t, exitOK), public)
			}
		}
	}
}

func TestCSRRefusesAPublicKey(t *testing.T) {
	private, public := opensslKey(t, "ED25519")
	_, other := opensslKey(t, opensslP256...)
	_, weak := opensslKey(t, "RSA", "-pkeyopt", "rsa_keygen_bits:1024")
	for file, says := range map[string]string{
		other:            "does not verify what --key signs",
		weak:             "1024 bits",
		private:          "give a public key or a certificate",
		public + ".lost": "no such file",
	} {
		certwright(t, "", "csr", "--key", private, "--public-key", file).expect(t, exitTrouble, "--public-key: ", says)
	}
	certwright(t, "", "csr", "--key", private+".new", "--generate", "Ed25519", "--public-key", public).expect(t, exitTrouble, "leave out one")
}

func TestCSRFromATokenWithoutThePublicKey(t *testing.T) {
	if _, err := pkcs11.New("absent.so").Key("pkcs11:object=root", nil); errors.Is(err, pkcs11.ErrInvalid) {
		t.Skip("needs cgo and the build tag pkcs11")
	}
	private, public := opensslKey(t, opensslP256...)
	_, other := opensslKey(t, opensslP256...)
	key, err := keys.ParsePrivate([]byte(content(t, private)), nil)
	if err != nil {
		t.Fatal(err)
	}
	hsm := tokentest.New(t)
	label := hsm.Token()
	hsm.ImportPrivate(label, "root", "01", key)
	args := []string{"csr", "--key", "pkcs11:object=root;token=" + label, "--pkcs11-module", hsm.Module, "--pin-file", "-"}

	certwright(t, tokentest.PIN, args...).expect(t, exitTrouble, "no public half", "--public-key")
	certwright(t, tokentest.PIN, append(args, "--public-key", other)...).expect(t, exitTrouble, "does not verify what --key signs")
	expectRequestFor(t, certwright(t, tokentest.PIN, append(args, "--public-key", public)...).expect(t, exitOK), public)
}

func FuzzParseExtension(f *testing.F) {
	for _, seed := range []string{"keyUsage=critical,cRLSign", "extKeyUsage=any,1.2.3", "basicConstraints=CA:TRUE,pathlen:3", "1.2.3=DER:0500"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if e, err := parseExtension(text); err == nil {
			if _, err := asn1.Marshal(e); err != nil {
				t.Errorf("%q was accepted, and cannot be encoded: %v", text, err)
			}
		}
	})
}

func TestCSRNamesTheFlagAndQuotesTheValueUnchanged(t *testing.T) {
	certwright(t, "", "csr", "--dns", "tourism..test").expect(t, exitTrouble, `--dns[0]: "tourism..test"`)
}
