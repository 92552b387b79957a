package keys

import (
	"crypto"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"math/big"

	"github.com/cloudflare/circl/sign/ed448"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/internal/encoding/spki"
)

var (
	// ErrNotFound means that the input holds no key of the sort wanted. The
	// error that wraps it says what the input does hold.
	ErrNotFound = armor.ErrNotFound
	// ErrMalformed means that the input holds a damaged key.
	ErrMalformed = armor.ErrMalformed

	errStructure = errors.New("it is cut short or altered; copy it again")
)

// ParsePrivate returns the first private key in data: PKCS#8, PKCS#1 or SEC 1,
// as PEM, DER or base64 of either, among any other text or blocks. It does not
// [Check] the key.
//
// An encrypted key is opened with the password as it stands, and then without
// a final newline; if neither does, the error is [ErrPassword]. The password is
// ignored for a key that needs none. An algorithm, cipher or key-derivation cost
// that is refused is an [errors.ErrUnsupported].
func ParsePrivate(data, password []byte) (crypto.Signer, error) {
	block, err := armor.First(data, armor.PrivateKey, armor.RSAPrivateKey, armor.ECPrivateKey, armor.EncryptedPrivateKey)
	if err != nil {
		return nil, err
	}
	if block.DEKInfo == "" && block.Kind != armor.EncryptedPrivateKey {
		return parsePlain(block.Kind, block.DER)
	}
	var key crypto.Signer
	err = tryPasswords(password, func(u *unlocker) (err error) {
		if block.DEKInfo != "" {
			key, err = u.openTraditional(block)
		} else {
			key, err = u.openPKCS8(block.DER)
		}
		return err
	})
	return key, err
}

// ParsePublic returns the first public key in data: a SubjectPublicKeyInfo or
// PKCS#1, wrapped in any way that [ParsePrivate] takes. It does not [Check] it.
func ParsePublic(data []byte) (crypto.PublicKey, error) {
	block, err := armor.First(data, armor.PublicKey, armor.RSAPublicKey)
	if err != nil {
		return nil, err
	}
	var pub crypto.PublicKey
	if block.Kind == armor.RSAPublicKey {
		pub, err = spki.ParseRSA(block.DER)
	} else {
		pub, err = spki.Parse(block.DER)
	}
	if err != nil {
		return nil, armor.Malformed(armor.PublicKey, err)
	}
	return pub, nil
}

func parsePlain(kind armor.Kind, der []byte) (key crypto.Signer, err error) {
	switch kind {
	case armor.RSAPrivateKey:
		key, err = parsePKCS1(der)
	case armor.ECPrivateKey:
		key, err = parseSEC1(der)
	default:
		key, err = parsePKCS8(der)
	}
	if errors.Is(err, errors.ErrUnsupported) {
		return nil, err
	}
	if err != nil {
		// The errors of crypto/x509 print the parser's internals, and all have the same remedy.
		return nil, armor.Malformed(armor.PrivateKey, errStructure)
	}
	return key, nil
}

func parsePKCS1(der []byte) (crypto.Signer, error) {
	// crypto/x509 validates the key, which is slow if its numbers are huge.
	var numbers struct {
		Version int
		N, E    *big.Int
	}
	if _, err := asn1.Unmarshal(der, &numbers); err != nil {
		return nil, errStructure
	}
	if bits := numbers.N.BitLen(); bits > spki.MaxRSABits {
		return nil, errRSATooLarge(bits)
	}
	if numbers.E.BitLen() > 31 {
		return nil, spki.ErrRSAExponent
	}
	if len(der) > 6*spki.MaxRSABits/8 { // all the numbers together come to about 4.5 moduli
		return nil, errStructure
	}
	return x509.ParsePKCS1PrivateKey(der)
}

func parseSEC1(der []byte) (crypto.Signer, error) {
	var key struct { // RFC 5915 §3
		Version int
		Scalar  []byte
		Curve   asn1.RawValue `asn1:"optional,explicit,tag:0"`
	}
	if _, err := asn1.Unmarshal(der, &key); err != nil {
		return nil, errStructure
	}
	if err := spki.CheckCurve(key.Curve.Bytes); err != nil {
		return nil, err
	}
	return x509.ParseECPrivateKey(der)
}

func parsePKCS8(der []byte) (crypto.Signer, error) {
	var info privateKeyInfo
	if _, err := asn1.Unmarshal(der, &info); err != nil {
		return nil, errStructure
	}
	if err := spki.CheckAlgorithm(info.Algorithm); err != nil {
		return nil, err
	}
	switch id := info.Algorithm.Algorithm; {
	case id.Equal(spki.OIDRSA):
		return parsePKCS1(info.Key)
	case id.Equal(spki.OIDEd448):
		var seed []byte
		if _, err := asn1.Unmarshal(info.Key, &seed); err != nil || len(seed) != ed448.SeedSize {
			return nil, errStructure
		}
		return ed448.NewKeyFromSeed(seed), nil
	}
	key, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		return nil, err
	}
	return asSigner(key)
}

func asSigner(key crypto.PrivateKey) (crypto.Signer, error) {
	signer, ok := key.(crypto.Signer)
	if !ok {
		return nil, spki.Unsupported("an X25519 key cannot sign; use RSA, ECDSA, Ed25519 or Ed448")
	}
	return signer, nil
}
