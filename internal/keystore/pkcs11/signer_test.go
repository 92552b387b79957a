//go:build pkcs11 && cgo

package pkcs11

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/miekg/pkcs11"

	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/tokentest"
)

var pin = []byte(tokentest.PIN)

// newKey imports a new key, and returns its URI and its public half.
func newKey(t *testing.T, hsm *tokentest.HSM, token, id string, algorithm keys.Algorithm) (string, crypto.PublicKey) {
	t.Helper()
	key, err := keys.Generate(algorithm)
	if err != nil {
		t.Fatal(err)
	}
	hsm.Import(token, "root", id, key)
	return "pkcs11:token=" + token + ";object=root", key.Public()
}

// signs checks a signature against the public key that was imported.
func signs(key crypto.Signer, public crypto.PublicKey) error {
	der, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{}, key)
	if err != nil {
		return err
	}
	request, err := x509.ParseCertificateRequest(der)
	if err != nil {
		return err
	}
	request.PublicKey = public
	return request.CheckSignature()
}

func mustOpen(t *testing.T, m *Module, uri string) crypto.Signer {
	t.Helper()
	key, err := m.Key(uri, pin)
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func TestSignsConcurrentlyWithSeveralTokens(t *testing.T) {
	hsm := tokentest.New(t)
	publics := map[string]crypto.PublicKey{}
	for _, algorithm := range []keys.Algorithm{"ECDSA-P256", "ECDSA-P521", "RSA-2048"} {
		uri, public := newKey(t, hsm, hsm.Token(), "01", algorithm)
		publics[uri] = public
	}
	var group sync.WaitGroup
	for range 8 {
		for uri, public := range publics {
			group.Go(func() {
				key, err := New(hsm.Module).Key(uri, pin)
				if err == nil {
					err = signs(key, public)
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
	}
	group.Wait()
}

func TestWrongPINIsRefusedWhileLoggedInAndTriedOnce(t *testing.T) {
	hsm := tokentest.New(t)
	token := hsm.Token()
	uri, public := newKey(t, hsm, token, "01", "ECDSA-P256")
	other, _ := newKey(t, hsm, hsm.Token(), "01", "ECDSA-P256")
	m := New(hsm.Module)
	mustOpen(t, m, other)
	key := mustOpen(t, m, uri)

	wrong := func(uri, pin string) {
		t.Helper()
		_, err := New(hsm.Module).Key(uri, []byte(pin))
		if !errors.Is(err, errPINRejected) || errors.Is(err, ErrInvalid) || strings.Contains(err.Error(), pin) {
			t.Fatalf("got %v, want a rejection without the PIN", err)
		}
	}
	wrong(uri, "guess-1")
	if !failedLogin(t, hsm, token) {
		t.Fatal("the token has not noticed a wrong PIN")
	}
	if err := signs(key, public); err != nil {
		t.Fatalf("a wrong PIN spoiled the right one's signer: %v", err)
	}
	wrong(uri+";model=SoftHSM%20v2", "guess-1")
	if failedLogin(t, hsm, token) {
		t.Error("the same wrong PIN reached the token twice")
	}
}

// openDirectly takes the library from this package, until done is called.
func openDirectly(t *testing.T, hsm *tokentest.HSM) (module *pkcs11.Ctx, done func()) {
	t.Helper()
	libraryAt(hsm.Module).unload()
	module = pkcs11.New(hsm.Module)
	if err := module.Initialize(); err != nil {
		module.Destroy()
		t.Fatal(err)
	}
	return module, func() {
		_ = module.Finalize()
		module.Destroy()
	}
}

// failedLogin asks the token whether its last login was a failure.
func failedLogin(t *testing.T, hsm *tokentest.HSM, label string) bool {
	t.Helper()
	module, done := openDirectly(t, hsm)
	defer done()
	slots, _ := module.GetSlotList(true)
	for _, slot := range slots {
		if info, _ := module.GetTokenInfo(slot); info.Label == label {
			return info.Flags&pkcs11.CKF_USER_PIN_COUNT_LOW != 0
		}
	}
	t.Fatalf("no token %s", label)
	return false
}

func TestRecoversWhenTheTokenComesBack(t *testing.T) {
	hsm := tokentest.New(t)
	uri, public := newKey(t, hsm, hsm.Token(), "01", "ECDSA-P256")
	m := New(hsm.Module)
	key := mustOpen(t, m, uri)

	if err := os.Rename(hsm.Dir, hsm.Dir+".away"); err != nil {
		t.Fatal(err)
	}
	if _, err := m.Key(uri, pin); err == nil || errors.Is(err, ErrInvalid) {
		t.Errorf("without the token: got %v, want an error worth retrying", err)
	}
	if signs(key, public) == nil {
		t.Error("signed without the token")
	}
	if err := os.Rename(hsm.Dir+".away", hsm.Dir); err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(signs(key, public), signs(mustOpen(t, m, uri), public)); err != nil {
		t.Error(err)
	}
}

func TestURIMustNameOneKey(t *testing.T) {
	hsm := tokentest.New(t)
	token := hsm.Token()
	hsm.Token()
	newKey(t, hsm, token, "01", "ECDSA-P256")
	uri, public := newKey(t, hsm, token, "02", "ECDSA-P256")
	m := New(hsm.Module)
	if err := signs(mustOpen(t, m, uri+";id=%02"), public); err != nil {
		t.Error(err)
	}
	for uri, want := range map[string]string{
		uri:                  "2 key pairs",
		uri + "s":            "no such key pair",
		uri + ";serial=none": "no token matches",
		"pkcs11:object=root": "2 tokens match",
	} {
		if _, err := m.Key(uri, pin); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", uri, err, want)
		}
	}
	if _, err := New("").Key(uri, pin); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), "--pkcs11-module") {
		t.Errorf("without a module: got %v", err)
	}
	if _, err := New(hsm.Dir+"/absent.so").Key(uri, pin); err == nil || !strings.Contains(err.Error(), "cannot load") {
		t.Errorf("with a missing module: got %v", err)
	}
}
