package cert_test

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"certwright.io/certwright/internal/encoding/signature"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/openssltest"
	"certwright.io/certwright/test/rig/testinput"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A party is a name with a key.
type party struct {
	name string
	key  crypto.Signer
}

func newParty(name string) party { return party{name, must(keys.Generate(""))} }

func (p party) certify(subject party, untilYear int) *x509.Certificate {
	template := &x509.Certificate{
		SerialNumber: big.NewInt(0x5f1c), Subject: pkix.Name{CommonName: subject.name}, DNSNames: []string{subject.name},
		NotAfter: time.Date(untilYear, 1, 1, 0, 0, 0, 0, time.UTC),
	}
	parent := &x509.Certificate{Subject: pkix.Name{CommonName: p.name}}
	return must(cert.ParseDER(must(signature.CreateCertificate(template, parent, subject.key.Public(), p.key, 0))))
}

func same(a, b []*x509.Certificate) bool { return slices.EqualFunc(a, b, (*x509.Certificate).Equal) }

func TestParseForms(t *testing.T) {
	root := party{"root", must(keys.Generate(keys.Ed448))}
	certs := []*x509.Certificate{root.certify(newParty("leaf"), 2030), root.certify(root, 2030)}
	file := openssltest.File(t, cert.PEM(certs...))
	for name, input := range map[string]string{
		"PEM":           string(cert.PEM(certs...)),
		"DER":           string(certs[0].Raw) + string(certs[1].Raw),
		"after a key":   string(must(keys.PrivatePEM(root.key, ""))) + string(cert.PEM(certs...)),
		"with text":     openssltest.Run(t, "storeutl", "-text", "-certs", file),
		"trusted":       openssltest.Run(t, "x509", "-in", file, "-addtrust", "serverAuth") + string(cert.PEM(certs[1])),
		"PKCS#7":        openssltest.Run(t, "crl2pkcs7", "-nocrl", "-certfile", file),
		"PKCS#7 in DER": openssltest.Run(t, "crl2pkcs7", "-nocrl", "-certfile", file, "-outform", "DER"),
	} {
		if all, err := cert.ParseAll([]byte(input)); err != nil || !same(all, certs) || !keys.Equal(all[1].PublicKey, root.key.Public()) {
			t.Errorf("%s: got %d certificates, %v", name, len(all), err)
		}
		if first, err := cert.Parse([]byte(input)); err != nil || !first.Equal(certs[0]) {
			t.Errorf("%s: did not get the first: %v", name, err)
		}
	}
}

func TestParseErrors(t *testing.T) {
	root := newParty("root")
	good := root.certify(root, 2030)
	bad := &x509.Certificate{Raw: bytes.Replace(good.Raw, []byte("300101"), []byte("301301"), 1)}
	koblitz := openssltest.File(t, openssltest.Run(t, "ecparam", "-name", "secp256k1", "-genkey"))
	for _, tc := range []struct {
		input []byte
		is    error
		says  string
	}{
		{must(keys.PrivatePEM(root.key, "")), cert.ErrNotFound, "no certificate found; found a private key instead"},
		{[]byte(openssltest.Run(t, "crl2pkcs7", "-nocrl")), cert.ErrNotFound, "PKCS#7"},
		{good.Raw[:100], cert.ErrMalformed, "cut short"},
		{cert.PEM(&x509.Certificate{Raw: good.Raw[:100]}), cert.ErrMalformed, "cut short"},
		{cert.PEM(good, bad), cert.ErrMalformed, "certificate 2: "},
		{[]byte(openssltest.Run(t, "req", "-x509", "-key", koblitz, "-subj", "/CN=a")), errors.ErrUnsupported, "secp256k1"},
	} {
		if _, err := cert.ParseAll(tc.input); !errors.Is(err, tc.is) || !strings.Contains(err.Error(), tc.says) {
			t.Errorf("got %v, want %v saying %q", err, tc.is, tc.says)
		}
	}
}

func TestExtension(t *testing.T) {
	c := newParty("root").certify(newParty("a"), 2030)
	for _, name := range []string{"SUBJECTALTNAME", "2.5.29.17"} {
		if got, err := cert.Extension(c, name); err != nil || string(got.Value) != "\x30\x03\x82\x01a" {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	if _, err := cert.Extension(c, "keyUsage"); !errors.Is(err, cert.ErrNotFound) {
		t.Errorf("an absent extension: got %v", err)
	}
	if _, err := cert.Extension(c, "nonsense"); err == nil || errors.Is(err, cert.ErrNotFound) {
		t.Errorf("an unknown name: got %v", err)
	}
}

func TestCorpusAgreesWithOpenSSL(t *testing.T) {
	for name, want := range map[string]struct {
		key  keys.Algorithm
		root bool
	}{
		"kryptos-chain.pem":     {"X25519", false},
		"rfc5280-c1.der":        {"RSA-1024", true},
		"rfc5280-c2.der":        {"RSA-1024", false},
		"starfield-root.cer":    {keys.RSA2048, true},
		"starfield-ocsp.pem":    {keys.RSA2048, false},
		"kryptos-unique-id.pem": {keys.ECDSAP384, false},
	} {
		t.Run(name, func(t *testing.T) {
			data := testinput.Corpus(t, "cert/"+name)
			c := must(cert.ParseAll(data))[0]
			ask := func(flag string) string {
				return openssltest.Run(t, "x509", "-in", openssltest.File(t, data), "-noout", "-sha256", flag)
			}
			if serial := must(cert.ParseSerial(ask("-serial"))); serial.Cmp(c.SerialNumber) != 0 {
				t.Errorf("serial %v, want %v", c.SerialNumber, serial)
			}
			if !cert.Subject(c).Equal(must(dn.Parse(ask("-subject")))) || !cert.Issuer(c).Equal(must(dn.Parse(ask("-issuer")))) {
				t.Errorf("subject %s, issuer %s", cert.Subject(c), cert.Issuer(c))
			}
			if got := strings.ToLower(strings.ReplaceAll(ask("-fingerprint"), ":", "")); got != "sha256 fingerprint="+cert.Fingerprint(c)+"\n" {
				t.Errorf("fingerprint %s, want %s", cert.Fingerprint(c), got)
			}
			if key := keys.AlgorithmOf(c.PublicKey); key != want.key || cert.IsRoot(c) != want.root {
				t.Errorf("key %s, root %v; want %v", key, cert.IsRoot(c), want)
			}
		})
	}
}

func FuzzParseAll(f *testing.F) {
	root := party{"root", must(keys.Generate(keys.Ed448))}
	c := root.certify(root, 2030)
	f.Add(c.Raw)
	f.Add(cert.PEM(c, root.certify(newParty("leaf"), 2030)))
	f.Add([]byte("\x30\x14\x06\x01\x2a\xa0\x0f\x30\x0d\x02\x01\x01\x31\x00\x30\x00\xa0\x04\x30\x02\x30\x00")) // the shape of PKCS#7
	f.Fuzz(func(t *testing.T, data []byte) {
		certs, err := cert.ParseAll(data)
		if err != nil {
			return
		}
		if again, err := cert.ParseAll(cert.PEM(certs...)); err != nil || !same(again, certs) {
			t.Fatalf("did not survive PEM: %v", err)
		}
		if chain, err := cert.Chain(certs[0], certs); err == nil && !cert.IsRoot(chain[len(chain)-1]) {
			t.Fatal("the chain does not end in a root")
		}
	})
}
