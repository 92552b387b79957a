package keys

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"fmt"

	"github.com/cloudflare/circl/sign/ed448"

	"certwright.io/certwright/internal/encoding/spki"
)

// An Encoding is a format for private keys. The empty one is [PKCS8].
type Encoding string

const (
	// PKCS8 suits every algorithm.
	PKCS8 Encoding = "PKCS8"
	// PKCS1 is OpenSSL's traditional format: PKCS#1 for RSA and SEC 1 for
	// ECDSA. EdDSA has none.
	PKCS1 Encoding = "PKCS1"
)

// privateKeyInfo is the part of PKCS#8 (RFC 5958 §2) that every key has.
type privateKeyInfo struct {
	Version   int
	Algorithm pkix.AlgorithmIdentifier
	Key       []byte
}

// PrivatePEM encodes a private key as unencrypted PEM.
func PrivatePEM(key crypto.Signer, encoding Encoding) ([]byte, error) {
	label, der, err := encode(key, encoding)
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}), nil
}

// PrivateDER encodes a private key as unencrypted DER.
func PrivateDER(key crypto.Signer, encoding Encoding) ([]byte, error) {
	_, der, err := encode(key, encoding)
	return der, err
}

// PublicDER encodes a public key as a SubjectPublicKeyInfo.
func PublicDER(pub crypto.PublicKey) ([]byte, error) { return spki.Marshal(pub) }

func encode(key crypto.Signer, encoding Encoding) (label string, der []byte, err error) {
	switch encoding {
	case "", PKCS8:
		der, err = encodePKCS8(key)
		return "PRIVATE KEY", der, err
	case PKCS1:
		switch key := key.(type) {
		case *rsa.PrivateKey:
			return "RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(key), nil
		case *ecdsa.PrivateKey:
			der, err = x509.MarshalECPrivateKey(key)
			return "EC PRIVATE KEY", der, err
		}
		return "", nil, fmt.Errorf("this %s key has no PKCS1 encoding; use PKCS8", AlgorithmOf(key.Public()))
	default:
		return "", nil, fmt.Errorf("%q is not a key encoding; use PKCS8 or PKCS1", encoding)
	}
}

func encodePKCS8(key crypto.Signer) ([]byte, error) {
	edKey, ok := key.(ed448.PrivateKey)
	if !ok {
		return x509.MarshalPKCS8PrivateKey(key)
	}
	seed, err := asn1.Marshal(edKey.Seed()) // RFC 8410 §7 wraps it twice
	if err != nil {
		return nil, err
	}
	return asn1.Marshal(privateKeyInfo{Algorithm: pkix.AlgorithmIdentifier{Algorithm: spki.OIDEd448}, Key: seed})
}
