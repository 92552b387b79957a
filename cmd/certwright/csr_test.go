package main

import (
	"encoding/asn1"
	"os"
	"path/filepath"
	"testing"

	"certwright.io/certwright/test/rig/openssltest"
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
