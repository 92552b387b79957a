package revocation_test

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"crypto/x509"
	"errors"
	"math/big"
	"slices"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"

	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
	"certwright.io/certwright/test/rig/openssltest"
)

// askOpenSSL has OpenSSL make the request and judge the response.
func askOpenSSL(t *testing.T, r *revocation.Responder, root, ca, leaf party, hash string, phrases ...string) {
	t.Helper()
	about := []string{"ocsp", hash, "-issuer", ca.file(t), "-cert", leaf.file(t)}
	request := openssltest.Run(t, append(about, "-reqout", "-")...)
	response := openssltest.File(t, must(r.Respond([]byte(request), now)))
	expect(t, append(about, "-no_nonce", "-respin", response, "-CAfile", root.file(t), "-verify_other", ca.file(t), "-no_explicit"),
		append(phrases, "Response verify OK")...)
}

func TestOpenSSLHeedsTheResponder(t *testing.T) {
	forEachAlgorithm(t, func(t *testing.T, root party) {
		good, bad := root.issue(issuer.Client, keys.ECDSAP256), root.issue(issuer.Client, keys.ECDSAP256)
		r := root.responder(bad.revoked(revocation.KeyCompromise))
		askOpenSSL(t, r, root, root, good, "-sha1", ": good This Update")
		askOpenSSL(t, r, root, root, bad, "-sha256", ": revoked This Update", "Reason: keyCompromise", "Revocation Time: May 4 03:02:01 2026 GMT")
	})
}

func TestASignedRequestIsAnswered(t *testing.T) {
	root := newRoot(keys.ECDSAP256, issuer.Overrides{})
	leaf := root.issue(issuer.Client, keys.ECDSAP256)
	about := []string{"ocsp", "-issuer", root.file(t), "-cert", leaf.file(t)}
	key := openssltest.File(t, must(keys.PrivatePEM(leaf.key, keys.PKCS8)))
	request := openssltest.Run(t, append(about, "-signer", leaf.file(t), "-signkey", key, "-reqout", "-")...)
	response := openssltest.File(t, must(root.responder().Respond([]byte(request), now)))
	expect(t, append(about, "-no_nonce", "-respin", response, "-CAfile", root.file(t)), ": good This Update")
}

func TestAnIntermediatesResponder(t *testing.T) {
	root := newRoot(keys.ECDSAP256, issuer.Overrides{})
	ca := root.issue(issuer.CA, keys.ECDSAP256)
	leaf := ca.issue(issuer.Server, keys.ECDSAP256)
	delegate := ca.issue(issuer.OCSPResponder, keys.RSA2048)
	r := must(revocation.NewResponder(ca.certificate, delegate.certificate, delegate.key, []revocation.Entry{leaf.revoked(revocation.Unspecified)}))
	askOpenSSL(t, r, root, ca, leaf, "-sha512", ": revoked This Update")
}

func requestAbout(serial *big.Int, ca *x509.Certificate) []byte {
	return must(ocsp.CreateRequest(&x509.Certificate{SerialNumber: serial}, ca, &ocsp.RequestOptions{Hash: crypto.SHA256}))
}

func TestAnAnswerEndsWithinAnHourAndWithItsSigner(t *testing.T) {
	root := newRoot(keys.ECDSAP256, issuer.Overrides{})
	r := root.responder()
	expiry := now.Add(30 * 24 * time.Hour)
	for at, end := range map[time.Time]time.Time{now: now.Add(time.Hour), expiry.Add(-time.Minute): expiry} {
		answer := must(ocsp.ParseResponse(must(r.Respond(requestAbout(big.NewInt(1), root.certificate), at)), root.certificate))
		if !answer.ThisUpdate.Before(at) || !answer.NextUpdate.Equal(end) {
			t.Errorf("at %v: valid from %v to %v", at, answer.ThisUpdate, answer.NextUpdate)
		}
	}
}

func TestRequestsThatGetNoAnswer(t *testing.T) {
	root := newRoot(keys.ECDSAP256, issuer.Overrides{})
	r := root.responder()
	one := big.NewInt(1)
	valid := requestAbout(one, root.certificate)
	renamed := *root.certificate
	renamed.RawSubject = []byte{0x30, 0}
	for name, c := range map[string]struct {
		request []byte
		after   time.Duration
		want    string
	}{
		"empty":             {nil, 0, "malformedrequest (1)"},
		"text":              {[]byte("GET / HTTP/1.1"), 0, "malformedrequest (1)"},
		"cut short":         {valid[:len(valid)-1], 0, "malformedrequest (1)"},
		"trailing bytes":    {slices.Concat(valid, []byte{0}), 0, "malformedrequest (1)"},
		"about nothing":     {[]byte{0x30, 4, 0x30, 2, 0x30, 0}, 0, "malformedrequest (1)"},
		"an endless serial": {requestAbout(new(big.Int).Lsh(one, 160), root.certificate), 0, "malformedrequest (1)"},
		"another key":       {requestAbout(one, newRoot(keys.ECDSAP256, issuer.Overrides{}).certificate), 0, "unauthorized (6)"},
		"another name":      {requestAbout(one, &renamed), 0, "unauthorized (6)"},
		"an expired signer": {valid, 30 * 24 * time.Hour, "trylater (3)"},
	} {
		t.Run(name, func(t *testing.T) {
			response, err := r.Respond(c.request, now.Add(c.after))
			if err == nil {
				t.Error("there is no error, so the response would be cached")
			}
			expect(t, []string{"ocsp", "-respin", openssltest.File(t, response)}, "Responder Error: "+c.want)
		})
	}
}

func TestNewResponderRefuses(t *testing.T) {
	root := newRoot(keys.ECDSAP256, issuer.Overrides{})
	delegate := root.issue(issuer.OCSPResponder, keys.ECDSAP256)
	for phrase, p := range map[string]party{
		"the key is not":          {delegate.certificate, root.key},
		"for OCSP signing":        root.issue(issuer.Server, keys.ECDSAP256),
		"issued by the CA itself": newRoot(keys.ECDSAP256, issuer.Overrides{}).issue(issuer.OCSPResponder, keys.ECDSAP256),
		"use ECDSA or RSA":        root.issue(issuer.OCSPResponder, keys.Ed25519),
	} {
		_, err := revocation.NewResponder(root.certificate, p.certificate, p.key, nil)
		wantError(t, err, phrase)
	}
	_, err := revocation.NewResponder(root.certificate, delegate.certificate, delegate.key, []revocation.Entry{{Serial: big.NewInt(1)}})
	wantError(t, err, "entry 0 lacks")
}

func FuzzRespond(f *testing.F) {
	// The fuzzer's workers are other processes, which must have the same CA.
	key := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, ed25519.SeedSize))
	template := issuer.Request{Template: must(issuer.Builtin(issuer.RootCA)), Subject: must(dn.CommonName("Root"))}
	root := party{must(issuer.SelfSign(template, key, now)), key}
	revoked := big.NewInt(0x5f1c)
	r := root.responder(revocation.Entry{Serial: revoked, Time: now})
	f.Add(requestAbout(revoked, root.certificate))
	f.Add(requestAbout(big.NewInt(-1), root.certificate))
	f.Add([]byte{0x30, 0})
	f.Fuzz(func(t *testing.T, request []byte) {
		response, err := r.Respond(request, now)
		answer, parseErr := ocsp.ParseResponse(response, root.certificate)
		if _, refused := errors.AsType[ocsp.ResponseError](parseErr); refused && err != nil {
			return
		}
		if err != nil || parseErr != nil {
			t.Fatalf("Respond says %v, and its response %v", err, parseErr)
		}
		serial := must(ocsp.ParseRequest(request)).SerialNumber
		if answer.SerialNumber.Cmp(serial) != 0 || (answer.Status == ocsp.Revoked) != (serial.Cmp(revoked) == 0) {
			t.Errorf("asked about %x, got the status %d for %x", serial, answer.Status, answer.SerialNumber)
		}
	})
}
