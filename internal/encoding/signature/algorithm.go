// Package signature signs and verifies certificates, CRLs and requests. It is
// the layer that crypto/x509 lacks: Ed448, SHA-224, the legacy hashes that
// requests still arrive with, and RSASSA-PSS with any salt length.
package signature

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"

	// crypto.Hash.New needs these linked in.
	_ "crypto/md5"  // For requests only, never for certificates.
	_ "crypto/sha1" // Likewise, and to recognise old roots.
	_ "crypto/sha256"
	_ "crypto/sha512"

	"github.com/cloudflare/circl/sign/ed448"

	"certwright.io/certwright/internal/encoding/spki"
)

type scheme string

const (
	schemeRSA     scheme = "RSA"
	schemePSS     scheme = "RSAPSS"
	schemeECDSA   scheme = "ECDSA"
	schemeEd25519 scheme = "Ed25519"
	schemeEd448   scheme = "Ed448"
)

// An Algorithm is a signature scheme with its parameters.
type Algorithm struct {
	scheme scheme
	hash   crypto.Hash
	id     asn1.ObjectIdentifier
	native x509.SignatureAlgorithm // zero where crypto/x509 is not asked to sign
	salt   int
}

func pkcs1(arc int) asn1.ObjectIdentifier { return asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, arc} }

func x962(arcs ...int) asn1.ObjectIdentifier {
	return append(asn1.ObjectIdentifier{1, 2, 840, 10045, 4}, arcs...)
}

// RFC 3279 §2.2, RFC 4055 §5, RFC 5758 §3.2 and RFC 8410 §3.
var algorithms = []Algorithm{
	{scheme: schemeECDSA, hash: crypto.SHA256, id: x962(3, 2), native: x509.ECDSAWithSHA256},
	{scheme: schemeECDSA, hash: crypto.SHA384, id: x962(3, 3), native: x509.ECDSAWithSHA384},
	{scheme: schemeECDSA, hash: crypto.SHA512, id: x962(3, 4), native: x509.ECDSAWithSHA512},
	{scheme: schemeECDSA, hash: crypto.SHA224, id: x962(3, 1)},
	{scheme: schemeECDSA, hash: crypto.SHA1, id: x962(1)},
	{scheme: schemeRSA, hash: crypto.SHA256, id: pkcs1(11), native: x509.SHA256WithRSA},
	{scheme: schemeRSA, hash: crypto.SHA384, id: pkcs1(12), native: x509.SHA384WithRSA},
	{scheme: schemeRSA, hash: crypto.SHA512, id: pkcs1(13), native: x509.SHA512WithRSA},
	{scheme: schemeRSA, hash: crypto.SHA224, id: pkcs1(14)},
	{scheme: schemeRSA, hash: crypto.SHA1, id: pkcs1(5)},
	{scheme: schemeRSA, hash: crypto.SHA1, id: asn1.ObjectIdentifier{1, 3, 14, 3, 2, 29}}, // old Windows tools
	{scheme: schemeRSA, hash: crypto.MD5, id: pkcs1(4)},
	{scheme: schemeEd25519, id: asn1.ObjectIdentifier{1, 3, 101, 112}, native: x509.PureEd25519},
	{scheme: schemeEd448, id: spki.OIDEd448},
}

// String names the algorithm as crypto/x509 would: "SHA256-RSA", "ECDSA-SHA384".
func (a Algorithm) String() string {
	hash := hashes[a.hash].name
	switch a.scheme {
	case schemeRSA, schemePSS:
		return hash + "-" + string(a.scheme)
	case schemeECDSA:
		return string(a.scheme) + "-" + hash
	default:
		return string(a.scheme)
	}
}

// Hash returns the algorithm's hash, which is zero for EdDSA.
func (a Algorithm) Hash() crypto.Hash { return a.hash }

// IsPSS reports whether the algorithm is RSASSA-PSS.
func (a Algorithm) IsPSS() bool { return a.scheme == schemePSS }

// Weak reports whether collisions are known for the algorithm's hash.
func (a Algorithm) Weak() bool { return a.hash == crypto.MD5 || a.hash == crypto.SHA1 }

// choose picks the algorithm by which a key signs. With no hash given, it
// matches the hash to the curve, as RFC 5480 §4 recommends.
func choose(pub crypto.PublicKey, hash crypto.Hash) (Algorithm, error) {
	var want scheme
	usual := crypto.SHA256
	switch key := pub.(type) {
	case *rsa.PublicKey:
		want = schemeRSA
	case *ecdsa.PublicKey:
		want = schemeECDSA
		switch key.Params().BitSize {
		case 384:
			usual = crypto.SHA384
		case 521:
			usual = crypto.SHA512
		}
	case ed25519.PublicKey:
		want = schemeEd25519
	case ed448.PublicKey:
		want = schemeEd448
	default:
		return Algorithm{}, errors.New("the key cannot sign; use RSA, ECDSA, Ed25519 or Ed448")
	}
	switch {
	case want == schemeEd25519, want == schemeEd448:
		hash = 0 // EdDSA has no choice of hash.
	case hash == 0:
		hash = usual
	}
	for _, a := range algorithms {
		if a.scheme == want && a.hash == hash {
			return a, nil
		}
	}
	return Algorithm{}, fmt.Errorf("an %s key cannot sign with %v; use SHA-224, SHA-256, SHA-384 or SHA-512", want, hash)
}

func (a Algorithm) identifier() pkix.AlgorithmIdentifier {
	identifier := pkix.AlgorithmIdentifier{Algorithm: a.id}
	if a.scheme == schemeRSA {
		identifier.Parameters = asn1.NullRawValue // RFC 4055 §5
	}
	return identifier
}

func identify(identifier pkix.AlgorithmIdentifier) (Algorithm, error) {
	for _, a := range algorithms {
		if a.id.Equal(identifier.Algorithm) {
			return a, nil
		}
	}
	if identifier.Algorithm.Equal(oidPSS) {
		return identifyPSS(identifier.Parameters.FullBytes)
	}
	return Algorithm{}, fmt.Errorf("the signature algorithm %v is not supported; sign with SHA-256", identifier.Algorithm)
}
