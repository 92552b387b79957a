package csr_test

import (
	"crypto"
	"errors"
	"io"
	"strings"
	"testing"

	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/openssltest"
)

// reticent will not reveal its public key.
type reticent struct{ crypto.Signer }

func (reticent) Public() crypto.PublicKey { return nil }

var errNoDigests = errors.New("this signer takes only whole messages")

// selfHashing is a remote signer that must see the whole message.
type selfHashing struct{ reticent }

func (selfHashing) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return nil, errNoDigests
}

func (k selfHashing) SignMessage(random io.Reader, message []byte, opts crypto.SignerOpts) ([]byte, error) {
	return crypto.SignMessage(k.Signer, random, message, opts)
}

func TestPublicKeyApartFromItsSigner(t *testing.T) {
	for _, algorithm := range []keys.Algorithm{keys.RSA2048, keys.ECDSAP256, keys.ECDSAP521, keys.Ed25519, keys.Ed448} {
		t.Run(string(algorithm), func(t *testing.T) {
			key := must(keys.Generate(algorithm))
			want := openssltest.Run(t, "pkey", "-pubout", "-in", openssltest.File(t, must(keys.PrivatePEM(key, ""))))
			for _, signer := range []crypto.Signer{reticent{key}, selfHashing{reticent{key}}} {
				file := openssltest.File(t, must(csr.Builder{PublicKey: key.Public()}.Sign(signer)).PEM())
				if verdict := openssltest.Diagnostics(t, "req", "-verify", "-noout", "-in", file); !strings.Contains(verdict, "verify OK") {
					t.Error(verdict)
				}
				if got := openssltest.Run(t, "req", "-pubkey", "-noout", "-in", file); got != want {
					t.Errorf("got\n%swant\n%s", got, want)
				}
			}

			other := must(keys.Generate(algorithm))
			for _, signer := range []crypto.Signer{other, reticent{other}} {
				_, err := csr.Builder{PublicKey: key.Public()}.Sign(signer)
				if !errors.Is(err, csr.ErrSignature) || !strings.Contains(err.Error(), "PublicKey") {
					t.Errorf("with another signer: got %v", err)
				}
			}
		})
	}
}

func TestPublicKeyMustBeKnownAndFit(t *testing.T) {
	key := reticent{must(keys.Generate(""))}
	weak := openssltest.File(t, openssltest.Run(t, "genrsa", "1024"))
	for says, public := range map[string]crypto.PublicKey{
		"give it in PublicKey": nil,
		"1024 bits":            must(keys.ParsePublic([]byte(openssltest.Run(t, "pkey", "-pubout", "-in", weak)))),
	} {
		_, err := csr.Builder{PublicKey: public}.Sign(key)
		if err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

func TestASignersFailureIsNoMismatch(t *testing.T) {
	key := must(keys.Generate(""))
	_, err := csr.Builder{PublicKey: key.Public()}.Sign(opaque{selfHashing{}})
	if !errors.Is(err, errNoDigests) || errors.Is(err, csr.ErrSignature) {
		t.Errorf("got %v", err)
	}
}
