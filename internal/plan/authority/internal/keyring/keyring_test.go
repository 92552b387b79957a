package keyring_test

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
)

var now = time.Date(2030, time.March, 1, 12, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newRoot(location keystore.Location) *keyring.Generation {
	key := must(keys.Generate(keys.ECDSAP256))
	request := issuer.Request{Template: must(issuer.Builtin(issuer.RootCA)), Subject: must(dn.CommonName("root")), PublicKey: key.Public()}
	return must(keyring.NewGeneration([]*x509.Certificate{must(issuer.SelfSign(request, key, now))}, key, location, now))
}

func save(ring keyring.Keyring) map[string][]byte {
	secret := must(keyring.Claim(&v1.CertificateAuthority{}, nil))
	ring.Save(secret)
	return secret.Data
}

// A history is the data of one authority's Secret at each step of a root rotation.
type history struct {
	old, next                           *keyring.Generation
	atRest, publishing, retiring, ended map[string][]byte
}

func newHistory() history {
	h := history{old: newRoot(keystore.Location{}), next: newRoot(keystore.Location{})}
	ring := keyring.Load(map[string][]byte{})
	ring.Active = h.old
	h.atRest = save(ring)

	ring = keyring.Load(h.atRest)
	ring.Next = h.next
	h.publishing = save(ring)

	ring = keyring.Load(h.publishing)
	h.retiring = save(ring.WithActive(ring.Next))

	ring = keyring.Load(h.retiring)
	ring.Retiring = nil
	ring.RetiredKeys = ring.RetiredKeys.Retire([]string{h.old.KeyID()}, nil, false)
	h.ended = save(ring)
	return h
}

// describing returns an authority whose status describes a Secret's data.
func describing(data map[string][]byte) *v1.CertificateAuthority {
	ring, ca := keyring.Load(data), &v1.CertificateAuthority{}
	ca.Status.KeyID, ca.Status.Fingerprint = ring.KeyID(), ring.Active.Fingerprint()
	ca.Status.RetiredKeys, ca.Status.TrustedRoots = ring.RetiredKeys, ring.Trust().Roots
	return ca
}

func privateKeysIn(data map[string][]byte) (ids []string) {
	for _, file := range data {
		if key, err := keys.ParsePrivate(file, nil); err == nil {
			ids = append(ids, plan.KeyID(key.Public()))
		}
	}
	return managed.Union(ids)
}

func TestEachStepHoldsItsKeysAndNoOthers(t *testing.T) {
	h := newHistory()
	old, next := h.old.KeyID(), h.next.KeyID()
	for step, test := range map[string]struct {
		data  map[string][]byte
		signs *keyring.Generation
		held  []string
	}{
		"at rest":    {h.atRest, h.old, []string{old}},
		"publishing": {h.publishing, h.old, []string{old, next}},
		"retiring":   {h.retiring, h.next, []string{old, next}},
		"ended":      {h.ended, h.next, []string{next}},
	} {
		t.Run(step, func(t *testing.T) {
			if got := privateKeysIn(test.data); !slices.Equal(got, managed.Union(test.held)) {
				t.Errorf("it holds the keys %q, want %q", got, test.held)
			}
			pair, err := tls.X509KeyPair(test.data["tls.crt"], test.data["tls.key"])
			if err != nil || !pair.Leaf.Equal(test.signs.Certificate()) {
				t.Errorf("tls.crt and tls.key are not the pair that signs: %v", err)
			}
			if roots := must(cert.ParseAll(test.data["ca.crt"])); len(roots) != len(test.held) || !roots[0].Equal(test.signs.Root()) {
				t.Errorf("ca.crt has %d roots, or does not start with the one that signs", len(roots))
			}
			if !maps.EqualFunc(save(keyring.Load(test.data)), test.data, bytes.Equal) {
				t.Error("loading and saving changed the data")
			}
		})
	}
}

func TestOpenBringsASecretForwardToItsStatus(t *testing.T) {
	h := newHistory()
	for what, test := range map[string]struct {
		secret, status map[string][]byte
		lost           bool
		roots          int
	}{
		"a status that lags":                  {secret: h.retiring, status: h.publishing, roots: 2},
		"a backup with the key as the next":   {secret: h.publishing, status: h.retiring, roots: 2},
		"a backup with a key that is retired": {secret: h.publishing, status: h.ended, roots: 1},
		"a backup from before the key":        {secret: h.atRest, status: h.ended, lost: true},
		"no Secret":                           {status: h.ended, lost: true},
	} {
		t.Run(what, func(t *testing.T) {
			ring := keyring.Open(describing(test.status), test.secret)
			if ring.KeyLost() != test.lost {
				t.Fatalf("KeyLost is %t", ring.KeyLost())
			}
			if !test.lost && (ring.KeyID() != h.next.KeyID() || len(ring.Roots()) != test.roots) {
				t.Errorf("key %s signs, with %d roots", ring.KeyID(), len(ring.Roots()))
			}
		})
	}
}

func TestOneStolenKeyTakesEveryKeyOfTheSecret(t *testing.T) {
	h := newHistory()
	ca := describing(h.retiring)
	ca.Spec.CompromisedKeys = []string{strings.ToUpper(h.old.KeyID())}
	ring := keyring.Open(ca, h.retiring)
	if !ring.RetiredKeys.IsStolen(h.old.KeyID()) || !ring.RetiredKeys.IsStolen(h.next.KeyID()) {
		t.Errorf("the retired keys are %+v", ring.RetiredKeys)
	}
	if len(ring.Retiring) > 0 || ring.Active.WhyNot() == nil {
		t.Error("a stolen key is still trusted, or may still sign")
	}
}

func TestAKeyInAnothersPlaceIsKept(t *testing.T) {
	h, other := newHistory(), newHistory()
	h.atRest["tls.key"] = other.atRest["tls.key"]
	ring := keyring.Load(h.atRest)
	if !ring.KeyLost() {
		t.Error("a key that is not the certificate's passes for it")
	}
	if !slices.Contains(privateKeysIn(save(ring.WithActive(h.next))), other.old.KeyID()) {
		t.Error("the key was overwritten")
	}
}

func TestADamagedStateIsRebuiltFromThePlainFiles(t *testing.T) {
	h := newHistory()
	h.retiring["state.json"] = []byte(`{"active":`)
	ring := keyring.Load(h.retiring)
	if !ring.Rebuilt || ring.KeyLost() || ring.KeyID() != h.next.KeyID() || len(ring.Roots()) != 2 {
		t.Errorf("key %s signs, with %d roots", ring.KeyID(), len(ring.Roots()))
	}
	if got := privateKeysIn(save(ring)); len(got) != 2 {
		t.Errorf("saving left the keys %q", got)
	}
}

func TestADamagedListOfRevocationsIsReadFromTheCRL(t *testing.T) {
	ring := keyring.Load(newHistory().atRest)
	ring = ring.WithRevoked(must(keyring.ParseRevocation("2a", "keyCompromise", now)))
	list := must(revocation.SignCRL(ring.Active.Certificate(), ring.Active.Key().InSecret, ring.Revoked, nil, time.Hour, now))
	data := save(ring.WithCRL(ring.Active, list.DER))
	data["revoked.json"] = []byte("[{")
	if got := keyring.Load(data).Revoked; len(got) != 1 || got[0].Serial.Int64() != 42 || got[0].Reason != revocation.KeyCompromise {
		t.Errorf("the revocations are %+v", got)
	}
}

func TestAKeyInATokenStaysOutOfTheSecret(t *testing.T) {
	location := keystore.Location{PKCS11: &v1.PKCS11Key{URI: "pkcs11:object=root", PINSecretRef: v1.SecretKeyReference{Name: "token", Key: "pin"}}}
	ring := keyring.Load(map[string][]byte{})
	ring.Active = newRoot(location)
	data := save(ring)
	if len(privateKeysIn(data)) > 0 {
		t.Error("the Secret has a private key")
	}
	const format1 = `"token":{"uri":"pkcs11:object=root","pinSecretRef":{"name":"token","key":"pin"}}`
	if !strings.Contains(string(data["state.json"]), format1) {
		t.Errorf("state.json is %s", data["state.json"])
	}
	if loaded := keyring.Load(data); loaded.KeyLost() || !reflect.DeepEqual(loaded.Active.Location, location) {
		t.Errorf("the location was read as %+v", loaded.Active.Location)
	}
}

func TestOnlySomeChangesMatterToDependants(t *testing.T) {
	h := newHistory()
	ring := keyring.Load(h.publishing)
	waited := ring.Clone()
	waited.Next.Published = now
	for what, test := range map[string]struct {
		after   map[string][]byte
		matters bool
	}{
		"a fresh CRL":       {save(ring.WithCRL(ring.Active, []byte{1})), false},
		"a step of a wait":  {save(waited), false},
		"a new signing key": {h.retiring, true},
		"a revocation":      {save(ring.WithRevoked(must(keyring.ParseRevocation("2a", "", now)))), true},
	} {
		if got := keyring.ChangeMatters(&corev1.Secret{Data: h.publishing}, &corev1.Secret{Data: test.after}); got != test.matters {
			t.Errorf("%s matters: %t", what, got)
		}
	}
}
