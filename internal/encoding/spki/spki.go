// Package spki reads and writes SubjectPublicKeyInfo. To crypto/x509 it adds
// Ed448 (RFC 8410), and errors that name the algorithm or curve refused.
package spki

import (
	"bytes"
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"math/big"
	"strings"

	"github.com/cloudflare/circl/sign/ed448"
)

// MaxRSABits bounds the work that somebody else's key can cause.
const MaxRSABits = 16384

var (
	// OIDRSA is rsaEncryption (RFC 3279 §2.3.1).
	OIDRSA = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 1}
	// OIDEC is id-ecPublicKey (RFC 5480 §2.1.1).
	OIDEC = asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1}
	// OIDEd448 identifies both the key and its signatures (RFC 8410 §3).
	OIDEd448 = asn1.ObjectIdentifier{1, 3, 101, 113}
)

type info struct {
	Algorithm pkix.AlgorithmIdentifier
	Key       asn1.BitString
}

// Marshal encodes a public key.
func Marshal(pub crypto.PublicKey) ([]byte, error) {
	if key, ok := pub.(ed448.PublicKey); ok {
		if len(key) != ed448.PublicKeySize {
			return nil, errEd448Size
		}
		return asn1.Marshal(info{
			Algorithm: pkix.AlgorithmIdentifier{Algorithm: OIDEd448},
			Key:       asn1.BitString{Bytes: key, BitLength: 8 * len(key)},
		})
	}
	return x509.MarshalPKIXPublicKey(pub)
}

var errEd448Size = errors.New("an Ed448 key has 57 bytes and no parameters")

// Parse decodes a public key. The error for a well-formed key of another
// algorithm is an [errors.ErrUnsupported].
func Parse(der []byte) (crypto.PublicKey, error) {
	var in info
	if rest, err := asn1.Unmarshal(der, &in); err != nil || len(rest) > 0 {
		return nil, errors.New("the key is not a valid SubjectPublicKeyInfo")
	}
	if in.Algorithm.Algorithm.Equal(OIDEd448) {
		if in.Key.BitLength != 8*ed448.PublicKeySize || len(in.Algorithm.Parameters.FullBytes) > 0 {
			return nil, errEd448Size
		}
		return ed448.PublicKey(bytes.Clone(in.Key.Bytes)), nil
	}
	if err := CheckAlgorithm(in.Algorithm); err != nil {
		return nil, err
	}
	if in.Algorithm.Algorithm.Equal(OIDEC) {
		return ParsePoint(in.Algorithm.Parameters.FullBytes, in.Key.RightAlign())
	}
	if in.Algorithm.Algorithm.Equal(OIDRSA) { // Like OpenSSL, this does not insist on NULL parameters.
		return ParseRSA(in.Key.RightAlign())
	}
	return x509.ParsePKIXPublicKey(der)
}

// ParseRSA decodes an RSA public key in PKCS #1.
func ParseRSA(der []byte) (crypto.PublicKey, error) {
	var numbers struct{ N, E *big.Int }
	if _, err := asn1.Unmarshal(der, &numbers); err != nil {
		return nil, errors.New("its ASN.1 structure is not valid")
	}
	if numbers.E.BitLen() > 31 {
		return nil, ErrRSAExponent
	}
	pub, err := x509.ParsePKCS1PublicKey(der)
	if err != nil {
		return nil, Plain(err)
	}
	return pub, nil
}

// ErrRSAExponent is the error for a key whose exponent is too large for crypto/rsa.
const ErrRSAExponent = Unsupported("an RSA exponent of more than 31 bits is not supported; make a new key with the usual 65537")

// ID returns the key identifier of RFC 7093 §2, method 1.
func ID(pub crypto.PublicKey) ([]byte, error) {
	der, err := Marshal(pub)
	if err != nil {
		return nil, err
	}
	var in info
	_, err = asn1.Unmarshal(der, &in)
	sum := sha256.Sum256(in.Key.Bytes)
	return sum[:20], err
}

// Equal reports whether a and b are the same public key.
func Equal(a, b crypto.PublicKey) bool {
	key, ok := a.(interface{ Equal(crypto.PublicKey) bool })
	return ok && key.Equal(b)
}

// Plain returns an error of crypto/x509, which must not be nil, without the package's name.
func Plain(err error) error { return errors.New(strings.TrimPrefix(err.Error(), "x509: ")) }
