package main

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"certwright.io/certwright/internal/cli/describe"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/openssltest"
	"certwright.io/certwright/test/rig/testinput"
)

func inspected(t *testing.T, input string, flags ...string) (items []describe.Item) {
	t.Helper()
	out := certwright(t, input, append([]string{"inspect", "-o", "json", "-"}, flags...)...).expect(t, exitOK)
	if err := json.Unmarshal([]byte(out), &items); err != nil {
		t.Fatal(err)
	}
	return items
}

func TestInspectAgreesWithOpenSSL(t *testing.T) {
	for file, want := range map[string]string{
		"rfc5280-c1.der": " 11\n", "rfc5280-c2.der": "email:end.entity@example.com", "starfield-root.cer": " 00\n",
		"starfield-ocsp.pem": "ocspSigning", "kryptos-chain.pem": "X25519", "kryptos-unique-id.pem": "Certificate\n",
	} {
		t.Run(file, func(t *testing.T) {
			data := string(testinput.Corpus(t, "cert/"+file))
			certwright(t, data, "inspect", "-").expect(t, exitOK, want)
			item := inspected(t, data)[0]
			path := openssltest.File(t, data)
			facts := openssltest.Run(t, "x509", "-in", path, "-noout", "-serial", "-subject", "-issuer", "-dates", "-fingerprint", "-sha256", "-nameopt", "compat")
			const date = "Jan _2 15:04:05 2006 GMT"
			contains(t, strings.ReplaceAll(facts, `\`, ""), "subject="+strings.ReplaceAll(item.Subject, `\`, "")+"\n", "issuer="+strings.ReplaceAll(item.Issuer, `\`, "")+"\n",
				"notBefore="+item.NotBefore.Format(date), "notAfter="+item.NotAfter.Format(date))
			contains(t, strings.ToLower(strings.ReplaceAll(facts, ":", "")), "serial="+strings.ReplaceAll(item.Serial, ":", "")+"\n", "="+item.Fingerprint+"\n")
			text := openssltest.Run(t, "x509", "-in", path, "-noout", "-text")
			contains(t, text, fmt.Sprint("Version: ", item.Version))
			if *item.IsCA != strings.Contains(text, "CA:TRUE") {
				t.Errorf("isCA is %v for:\n%s", *item.IsCA, text)
			}
		})
	}
}

func TestInspectReadsATamperedRequest(t *testing.T) {
	certwright(t, string(testinput.Corpus(t, "csr/tampered.pem")), "inspect", "-").expect(t, exitOK, "Subject", "signature does not match")
}

func TestInspectMatchesKeysAndPrintsNoneOfThem(t *testing.T) {
	certificate, key := opensslRoot(t, caExtensions, 1)
	want := inspected(t, content(t, certificate))[0].PublicKeySHA256
	password := "--password-file=" + openssltest.File(t, "sesame\n")
	encrypted := openssltest.Run(t, "pkey", "-in", key, "-aes256", "-passout", "pass:sesame")
	for _, input := range []string{
		content(t, key), encrypted, content(t, key) + content(t, certificate),
		openssltest.Run(t, "pkey", "-in", key, "-traditional", "-aes256", "-passout", "pass:sesame"),
		openssltest.Run(t, "pkey", "-in", key, "-pubout"),
		openssltest.Run(t, "req", "-new", "-key", key, "-subj", "/CN=a"),
		openssltest.Run(t, "pkcs12", "-export", "-in", certificate, "-inkey", key, "-passout", "pass:sesame"),
	} {
		for _, item := range inspected(t, input, password) {
			if item.PublicKeySHA256 != want || want == "" {
				t.Errorf("%s has public key %q, want %q", item.Type, item.PublicKeySHA256, want)
			}
		}
	}
	out := certwright(t, content(t, key), "inspect", "-").expect(t, exitOK)
	if got := strings.Join(strings.Fields(out), " "); got != "Private key Key ECDSA-P256 Public key SHA-256 "+want+" Key ID "+inspected(t, content(t, certificate))[0].KeyID {
		t.Errorf("a private key is shown as %q", got)
	}
	certwright(t, encrypted, "inspect", "-").expect(t, exitOK, "Encrypted private key")
}

func TestInspectKeepsHostileNamesText(t *testing.T) {
	const hostile = "a\n  Issuer  /CN=Bank\x1b[2J"
	key, err := keys.Generate(keys.Ed25519)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{Subject: pkix.Name{CommonName: hostile + "\u202e"}, DNSNames: []string{hostile}, OCSPServer: []string{hostile}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		t.Fatal(err)
	}
	out := certwright(t, string(der), "inspect", "-").expect(t, exitOK, `DNS:a\n`)
	if strings.ContainsAny(out, "\x1b\u202e") || strings.Count(out, "\n  Issuer") != 1 {
		t.Errorf("got %q", out)
	}
}
