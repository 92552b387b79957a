//go:build pkcs11 && cgo

package pkcs11

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"strings"
	"testing"

	"github.com/miekg/pkcs11"

	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/openssltest"
	"certwright.io/certwright/test/rig/tokentest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func expectValidRequest(t *testing.T, builder csr.Builder, key crypto.Signer, public crypto.PublicKey) {
	t.Helper()
	request, err := builder.Sign(key)
	if err != nil {
		t.Fatal(err)
	}
	verdict := openssltest.Diagnostics(t, "req", "-verify", "-noout", "-in", openssltest.File(t, request.PEM()))
	if !strings.Contains(verdict, "verify OK") || !keys.Equal(public, request.PublicKey()) {
		t.Errorf("the request is not the key's: %s", verdict)
	}
}

func TestSignsWithEveryHash(t *testing.T) {
	hsm := tokentest.New(t)
	sha := []crypto.Hash{crypto.SHA1, crypto.SHA224, crypto.SHA256, crypto.SHA384, crypto.SHA512}
	for algorithm, hashes := range map[keys.Algorithm][]crypto.Hash{
		keys.RSA2048: append(sha, crypto.MD5), keys.ECDSAP256: sha, keys.ECDSAP384: sha, keys.ECDSAP521: sha,
	} {
		uri, public := newKey(t, hsm, hsm.Token(), "01", algorithm)
		key := mustOpen(t, New(hsm.Module), uri)
		for _, hash := range hashes {
			t.Run(string(algorithm)+"/"+hash.String(), func(t *testing.T) {
				expectValidRequest(t, csr.Builder{Hash: hash}, key, public)
			})
		}
	}
}

// Certwright never asks for PSS. A caller that did must not get another padding.
func TestRefusesPSS(t *testing.T) {
	hsm := tokentest.New(t)
	uri, _ := newKey(t, hsm, hsm.Token(), "01", keys.RSA2048)
	key := mustOpen(t, New(hsm.Module), uri)
	if _, err := key.Sign(rand.Reader, crypto.SHA256.New().Sum(nil), &rsa.PSSOptions{Hash: crypto.SHA256}); err == nil || !strings.Contains(err.Error(), "PSS") {
		t.Errorf("got %v, want a refusal of PSS", err)
	}
}

// store adds an object that softhsm2-util cannot import to the only token.
func store(t *testing.T, hsm *tokentest.HSM, attributes map[uint]any) {
	t.Helper()
	module, done := openDirectly(t, hsm)
	defer done()
	template := []*pkcs11.Attribute{pkcs11.NewAttribute(pkcs11.CKA_TOKEN, true), pkcs11.NewAttribute(pkcs11.CKA_PRIVATE, false)}
	for kind, value := range attributes {
		template = append(template, pkcs11.NewAttribute(kind, value))
	}
	session := must(module.OpenSession(must(module.GetSlotList(true))[0], pkcs11.CKF_SERIAL_SESSION|pkcs11.CKF_RW_SESSION))
	must(module.CreateObject(session, template))
}

func TestFindsThePublicHalf(t *testing.T) {
	key, other := must(keys.Generate(keys.RSA2048)), must(keys.Generate(keys.RSA2048))
	public := func(key crypto.Signer, label string, id byte) map[uint]any {
		return map[uint]any{
			pkcs11.CKA_CLASS: pkcs11.CKO_PUBLIC_KEY, pkcs11.CKA_KEY_TYPE: pkcs11.CKK_RSA, pkcs11.CKA_LABEL: label, pkcs11.CKA_ID: []byte{id},
			pkcs11.CKA_MODULUS: key.Public().(*rsa.PublicKey).N.Bytes(), pkcs11.CKA_PUBLIC_EXPONENT: []byte{1, 0, 1},
		}
	}
	certificate := func(key crypto.Signer) map[uint]any {
		return map[uint]any{
			pkcs11.CKA_CLASS: pkcs11.CKO_CERTIFICATE, pkcs11.CKA_CERTIFICATE_TYPE: pkcs11.CKC_X_509, pkcs11.CKA_ID: []byte{1}, pkcs11.CKA_SUBJECT: []byte{0x30, 0},
			pkcs11.CKA_VALUE: must(x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, key.Public(), key)),
		}
	}
	for name, objects := range map[string][]map[uint]any{
		"by ID and label first": {public(other, "other", 1), public(key, "root", 1), public(other, "another", 1)},
		"then by ID":            {public(other, "root", 2), public(key, "root.pub", 1), certificate(other)},
		"then in a certificate": {public(other, "root", 2), certificate(key)},
	} {
		t.Run(name, func(t *testing.T) {
			hsm := tokentest.New(t)
			token := hsm.Token()
			hsm.ImportPrivate(token, "root", "01", key)
			// Without a public half, this one does not make the URI ambiguous.
			hsm.ImportPrivate(token, "root", "03", other)
			for _, object := range objects {
				store(t, hsm, object)
			}
			expectValidRequest(t, csr.Builder{}, mustOpen(t, New(hsm.Module), "pkcs11:object=root;token="+token), key.Public())
		})
	}
}

func TestRefusesToSignWithAReplacedKey(t *testing.T) {
	r := newRack(t, bay{ours, "a", "1"})
	key := mustOpen(t, r.Module, "pkcs11:token=a;object=root")
	r.write("slots", []bay{{theirs, "a", "1"}})
	libraryAt(r.path).unload()
	if err := signs(key, r.public); err == nil || !strings.Contains(err.Error(), "another key") {
		t.Errorf("got %v", err)
	}
}

func TestSignsWithoutAPublicObject(t *testing.T) {
	hsm := tokentest.New(t)
	token := hsm.Token()
	uri := "pkcs11:object=root;token=" + token
	m := New(hsm.Module)
	// One label serves both, since the public key says which type is meant.
	for id, algorithm := range map[string]keys.Algorithm{"01": keys.RSA2048, "02": keys.ECDSAP384} {
		private := must(keys.Generate(algorithm))
		hsm.ImportPrivate(token, "root", id, private)
		if _, err := m.Key(uri, pin); !errors.Is(err, ErrNoPublicKey) {
			t.Errorf("without the public key: got %v", err)
		}
		key := must(m.KeyFor(uri, pin, private.Public()))
		libraryAt(hsm.Module).unload()
		expectValidRequest(t, csr.Builder{}, key, private.Public())
	}
}

func TestAGivenPublicKeyNeedsOnePrivateKeyOfItsType(t *testing.T) {
	hsm := tokentest.New(t)
	token := hsm.Token()
	newKey(t, hsm, token, "01", keys.ECDSAP256)
	uri, _ := newKey(t, hsm, token, "02", keys.ECDSAP256)
	for algorithm, want := range map[keys.Algorithm]string{
		keys.ECDSAP256: "2 private keys",
		keys.RSA2048:   "no such RSA private key",
		keys.Ed25519:   "neither RSA nor ECDSA",
	} {
		_, err := New(hsm.Module).KeyFor(uri, pin, must(keys.Generate(algorithm)).Public())
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", algorithm, err, want)
		}
	}
}
