package issuer_test

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"math/big"
	"testing"
	"time"

	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

func TestSerials(t *testing.T) {
	root := newRoot(newKey())
	for size, bits := range map[int]int{0: 64, 1: 8, 16: 128, 20: 159} {
		r := request(template(issuer.Client, issuer.Overrides{Serial: issuer.Serial{RandomBytes: size}}), "CN=a")
		seen := map[string]bool{}
		widest := 0
		for range 64 {
			serial := must(root.Issue(r, now)).SerialNumber
			if serial.Sign() <= 0 || size != 1 && seen[serial.String()] {
				t.Errorf("%d bytes: the serial %x is not positive, or not new", size, serial)
			}
			seen[serial.String()] = true
			widest = max(widest, serial.BitLen())
		}
		if widest != bits {
			t.Errorf("%d bytes: the widest serial has %d bits, want %d", size, widest, bits)
		}
	}

	value := big.NewInt(7)
	fixed := template(issuer.Client, issuer.Overrides{Serial: issuer.Serial{Value: value}})
	value.SetInt64(8)
	fixed.FixedSerial().SetInt64(9)
	if got := must(root.Issue(request(fixed, "CN=a"), now)).SerialNumber; got.Int64() != 7 || template(issuer.Client).FixedSerial() != nil {
		t.Errorf("got the serial %v, want 7 and none fixed by default", got)
	}
}

func TestKeyIdentifiers(t *testing.T) {
	key := newKey()
	sum := sha256.Sum256(must(key.Public().(*ecdsa.PublicKey).Bytes())) // RFC 7093 §2, method 1
	root := newRoot(key)
	if c := root.chain[0]; !bytes.Equal(c.SubjectKeyId, sum[:20]) || !bytes.Equal(c.AuthorityKeyId, sum[:20]) {
		t.Errorf("the root has %x and %x, want %x twice", c.SubjectKeyId, c.AuthorityKeyId, sum[:20])
	}
	for algorithm, key := range keyOf() {
		if got, want := newRoot(key).chain[0].SubjectKeyId, must(keys.ID(key.Public())); !bytes.Equal(got, want) {
			t.Errorf("%s: the subject key identifier is %x, want %x", algorithm, got, want)
		}
	}
	imported := *root.chain[0]
	imported.SubjectKeyId = []byte("its own")
	for want, ca := range map[string]authority{string(sum[:20]): newRoot(key, omitting("subjectKeyIdentifier")), "its own": newAuthority(key, &imported)} {
		if got := must(ca.Issue(request(issuer.Template{}, "CN=a"), now)).AuthorityKeyId; string(got) != want {
			t.Errorf("the authority key identifier is %x, want %x", got, want)
		}
	}

	// The identifier is all that tells this one from a self-signed certificate.
	namesake := must(root.Issue(request(template(issuer.Client), "/O=ACME/CN=Root"), now))
	if err := errors.Join(root.askOpenSSL(t, namesake), root.askGo(namesake, x509.ExtKeyUsageClientAuth)); err != nil {
		t.Error(err)
	}
}

func TestResolve(t *testing.T) {
	for _, c := range []struct {
		r    issuer.Request
		want string
	}{
		{request(template(issuer.Server), "CN=Web.Example."), "[web.example]"},
		{request(template(issuer.Server), "CN=localhost"), "[localhost]"},
		{request(template(issuer.Server), "CN=*.bücher.example"), "[*.xn--bcher-kva.example]"},
		{request(template(issuer.Server), "/CN=a.example/CN=A.example/CN=b.example"), "[a.example b.example]"},
		{request(template(issuer.Server), "CN=a.example", "B.example", "b.example."), "[b.example]"},
		{request(template(issuer.Server), "CN=Zoë"), "[]"},
		{request(template(issuer.Server), "CN=Web Server"), "[]"},
		{request(template(issuer.Server), "CN=10.0.0.1"), "[]"},
		{request(template(issuer.Client), "CN=a.example"), "[]"},
		{request(template(issuer.CA), "CN=a.example"), "[]"},
		{request(template(issuer.Server, omitting("subjectAltName")), "CN=a.example", "b.example"), "[]"},
	} {
		once := must(c.r.Resolve())
		if got, again := fmt.Sprint(once.Names.DNS), fmt.Sprint(must(once.Resolve()).Names.DNS); got != c.want || again != c.want {
			t.Errorf("%s: got %s and then %s, want %s", c.r.Subject, got, again, c.want)
		}
	}
}

func TestFromCSRTakesNoOtherExtension(t *testing.T) {
	key := newKey()
	asked := must(csr.Builder{
		Subject: must(dn.Parse("/OU=b+OU=a/emailAddress=ops@acme.example/CN=device")), Names: san.Names{DNS: []string{"device.example"}},
		Extensions: []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 19}, Value: []byte{0x30, 3, 1, 1, 0xff}}, {Id: private, Value: asn1.NullBytes}},
	}.Sign(key))
	c := must(newRoot(newKey()).Issue(issuer.FromCSR(asked), now))
	const extensions = "authorityKeyIdentifier basicConstraints extendedKeyUsage keyUsage! subjectAltName subjectKeyIdentifier"
	sameHolder := bytes.Equal(c.RawSubject, asked.Subject().DER()) && keys.Equal(c.PublicKey, key.Public()) && c.VerifyHostname("device.example") == nil
	if c.IsCA || !sameHolder || extensionsOf(c) != extensions {
		t.Errorf("got CA %t, %s, %v and %s", c.IsCA, c.Subject, c.DNSNames, extensionsOf(c))
	}
}

func TestBadRequests(t *testing.T) {
	root := newRoot(newKey())
	weak := request(issuer.Template{}, "CN=a")
	weak.PublicKey = must(ecdsa.GenerateKey(elliptic.P224(), rand.Reader)).Public()
	for want, r := range map[string]issuer.Request{
		"subject: the certificate would name nobody": request(issuer.Template{}, ""),
		"subject: a CA needs one":                    request(template(issuer.CA), "", "a.example"),
		"dnsNames[1]: ":                              request(issuer.Template{}, "", "a.example", "a b"),
		"the key's curve, P-224":                     weak,
		"notAfter: a certificate that ends at":       request(template(issuer.Server, issuer.Overrides{NotAfter: now}), "CN=a"),
		"extensions.keyUsage: an ECDSA-P256 key":     request(template(issuer.Server, extending(issuer.Extensions{KeyUsage: x509.KeyUsageKeyEncipherment})), "CN=a"),
	} {
		_, err := root.Issue(r, now)
		wantError(t, err, want)
		wantError(t, root.Check(r, now), want)
	}

	keyless := issuer.Request{Names: san.Names{DNS: []string{"a.example"}}}
	if err := root.Check(keyless, now); err != nil {
		t.Errorf("Check needs no key, yet: %v", err)
	}
	_, err := root.Issue(keyless, now)
	wantError(t, err, "publicKey: ")
	_, err = issuer.SelfSign(keyless, newKey(), now)
	wantError(t, err, "subject: a self-signed certificate needs one")

	policyConstraints := pkix.Extension{Id: asn1.ObjectIdentifier{2, 5, 29, 36}, Value: asn1.NullBytes}
	_, err = root.Issue(request(template(issuer.CA, extending(issuer.Extensions{Custom: []pkix.Extension{policyConstraints}})), "CN=a"), now)
	wantError(t, err, "extensions.custom: ")
}

func TestNewRefuses(t *testing.T) {
	key := newKey()
	root := newRoot(key).chain[0]
	unfit := *root
	unfit.KeyUsage = x509.KeyUsageDigitalSignature
	for want, chain := range map[string][]*x509.Certificate{
		"the chain is empty":                           nil,
		"the key is not that of":                       newRoot(newKey()).chain,
		"the certificate /CN=web is not a CA":          {must(issuer.SelfSign(request(issuer.Template{}, "CN=web"), key, now))},
		"the certificate /O=ACME/CN=Root may not sign": {root, &unfit},
	} {
		_, err := issuer.New(chain, key)
		wantError(t, err, want)
	}
}

type unplugged struct{ crypto.Signer }

func (unplugged) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return nil, io.ErrClosedPipe
}

func TestFailingSigner(t *testing.T) {
	root := newRoot(newKey())
	for _, hash := range []crypto.Hash{crypto.SHA256, crypto.SHA224} {
		_, err := newAuthority(unplugged{root.key}, root.chain...).Issue(request(template(issuer.Server, issuer.Overrides{Hash: hash}), "CN=a"), now)
		if !errors.Is(err, issuer.ErrSigner) || !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%v: got %v", hash, err)
		}
	}
}

func BenchmarkIssue(b *testing.B) {
	for _, algorithm := range []keys.Algorithm{keys.ECDSAP256, keys.Ed25519, keys.RSA2048} {
		ca := newRoot(newKey()).child(keyOf()[algorithm])
		r := request(template(issuer.Server), "CN=web.shop.svc", "web.shop.svc", "web.shop.svc.cluster.local")
		// The same certificate, from a template that is ready and with nothing checked or parsed.
		same := must(ca.Issue(r, now))
		b.Run(string(algorithm), func(b *testing.B) {
			// The two take turns, so that a change in load affects both alike.
			var ours, bare time.Duration
			for b.Loop() {
				start := time.Now()
				must(ca.Issue(r, now))
				middle := time.Now()
				must(x509.CreateCertificate(rand.Reader, same, ca.chain[0], r.PublicKey, ca.key))
				ours += middle.Sub(start)
				bare += time.Since(middle)
			}
			b.ReportMetric(float64(ours)/float64(b.N), "ns/op")
			b.ReportMetric(float64(ours)/float64(bare), "times-CreateCertificate")
		})
	}
}
