// Package keys generates, judges, reads and writes RSA, ECDSA, Ed25519 and
// Ed448 keys. Ed448 keys are those of github.com/cloudflare/circl/sign/ed448;
// all others are the standard library's.
//
// No error from this package quotes a key or a password.
package keys

import (
	"crypto"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"errors"
	"fmt"
	"strings"

	"github.com/cloudflare/circl/sign/ed448"

	"certwright.io/certwright/internal/encoding/spki"
)

// An Algorithm is a type of key together with its size or curve.
type Algorithm string

// The algorithms that [Generate] takes.
const (
	ECDSAP256 Algorithm = "ECDSA-P256"
	ECDSAP384 Algorithm = "ECDSA-P384"
	ECDSAP521 Algorithm = "ECDSA-P521"
	RSA2048   Algorithm = "RSA-2048"
	RSA3072   Algorithm = "RSA-3072"
	RSA4096   Algorithm = "RSA-4096"
	Ed25519   Algorithm = "Ed25519"
	Ed448     Algorithm = "Ed448"
)

const minRSABits = 2048

// Generate makes a new private key. The empty algorithm is [ECDSAP256].
func Generate(algorithm Algorithm) (crypto.Signer, error) {
	switch algorithm {
	case "", ECDSAP256:
		return ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case ECDSAP384:
		return ecdsa.GenerateKey(elliptic.P384(), rand.Reader)
	case ECDSAP521:
		return ecdsa.GenerateKey(elliptic.P521(), rand.Reader)
	case RSA2048:
		return rsa.GenerateKey(rand.Reader, 2048)
	case RSA3072:
		return rsa.GenerateKey(rand.Reader, 3072)
	case RSA4096:
		return rsa.GenerateKey(rand.Reader, 4096)
	case Ed25519:
		_, key, err := ed25519.GenerateKey(rand.Reader)
		return key, err
	case Ed448:
		_, key, err := ed448.GenerateKey(rand.Reader)
		return key, err
	default:
		return nil, fmt.Errorf("%q is not a key algorithm; use ECDSA-P256, ECDSA-P384, ECDSA-P521, RSA-2048, RSA-3072, RSA-4096, Ed25519 or Ed448", algorithm)
	}
}

// AlgorithmOf describes a public key, even one that [Generate] would not make,
// such as "RSA-1024" or "X25519". Failing that, it returns "unknown".
func AlgorithmOf(pub crypto.PublicKey) Algorithm {
	switch key := pub.(type) {
	case *rsa.PublicKey:
		return Algorithm(fmt.Sprintf("RSA-%d", key.N.BitLen()))
	case *ecdsa.PublicKey:
		return Algorithm("ECDSA-" + strings.ReplaceAll(key.Params().Name, "-", ""))
	case ed25519.PublicKey:
		return Ed25519
	case ed448.PublicKey:
		return Ed448
	case *ecdh.PublicKey:
		if key.Curve() == ecdh.X25519() {
			return "X25519"
		}
	}
	return "unknown"
}

// Check reports why a public key is not fit to be certified, if it is not. It
// accepts RSA of 2048 to 16384 bits, ECDSA on P-256, P-384 or P-521, and EdDSA.
func Check(pub crypto.PublicKey) error {
	if key, ok := pub.(*rsa.PublicKey); ok {
		return checkRSA(key)
	}
	switch algorithm := AlgorithmOf(pub); algorithm {
	case ECDSAP256, ECDSAP384, ECDSAP521, Ed25519, Ed448:
		return nil
	default:
		if key, ok := pub.(*ecdsa.PublicKey); ok {
			return spki.Unsupported("the key's curve, " + key.Params().Name + ", is not supported; use P-256, P-384 or P-521")
		}
		return spki.Unsupported("the key's algorithm, " + algorithm + ", is not supported; use RSA, ECDSA, Ed25519 or Ed448")
	}
}

func checkRSA(key *rsa.PublicKey) error {
	switch bits := key.N.BitLen(); {
	case bits < minRSABits:
		return fmt.Errorf("the RSA key has %d bits, and %d is the least; make a new key", bits, minRSABits)
	case bits > spki.MaxRSABits:
		return errRSATooLarge(bits)
	case key.N.Bit(0) == 0 || key.E < 3 || key.E%2 == 0 || key.E > 1<<31-1: // RFC 8017 §3.1, and crypto/rsa's limit
		return errors.New("the RSA key has an impossible modulus or exponent; make a new key")
	}
	return nil
}

func errRSATooLarge(bits int) error {
	return spki.Unsupported(fmt.Sprintf("the RSA key has %d bits, and %d is the most; make a smaller key", bits, spki.MaxRSABits))
}

// Equal reports whether a and b are the same public key.
func Equal(a, b crypto.PublicKey) bool { return spki.Equal(a, b) }

// ID returns the 20-byte key identifier of RFC 7093 §2, method 1.
func ID(pub crypto.PublicKey) ([]byte, error) { return spki.ID(pub) }
