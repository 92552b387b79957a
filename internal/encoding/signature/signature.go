package signature

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"

	"github.com/cloudflare/circl/sign/ed448"

	"certwright.io/certwright/internal/encoding/spki"
)

// ErrMismatch means that the key did not make the signature over this content.
var ErrMismatch = errors.New("the signature does not match")

// signed is the envelope that certificates, CRLs and requests share.
type signed struct {
	Content   asn1.RawValue
	Algorithm pkix.AlgorithmIdentifier
	Signature asn1.BitString
}

func open(der []byte) (signed, Algorithm, error) {
	var envelope signed
	if rest, err := asn1.Unmarshal(der, &envelope); err != nil || len(rest) > 0 || envelope.Signature.BitLength%8 != 0 {
		return signed{}, Algorithm{}, errors.New("the signature is not encoded in valid DER")
	}
	algorithm, err := identify(envelope.Algorithm)
	return envelope, algorithm, err
}

// AlgorithmOf returns the algorithm that signed a certificate, CRL or request.
func AlgorithmOf(signedDER []byte) (Algorithm, error) {
	_, algorithm, err := open(signedDER)
	return algorithm, err
}

// Verify checks that pub signed a certificate, CRL or request. It accepts MD5
// and SHA-1; whether those are good enough is for the caller to say.
func Verify(signedDER []byte, pub crypto.PublicKey) error {
	envelope, algorithm, err := open(signedDER)
	if err != nil {
		return err
	}
	if !algorithm.verify(pub, envelope.Content.FullBytes, envelope.Signature.Bytes) {
		return ErrMismatch
	}
	return nil
}

// Sign signs the content of a certificate request, which does not itself name the
// algorithm, and returns the whole request. The hash may be MD5 or SHA-1.
func Sign(content []byte, key crypto.Signer, hash crypto.Hash) ([]byte, error) {
	algorithm, err := choose(key.Public(), hash)
	if err != nil {
		return nil, err
	}
	return algorithm.sign(key, content)
}

func (a Algorithm) sign(key crypto.Signer, content []byte) ([]byte, error) {
	signature, err := crypto.SignMessage(key, rand.Reader, content, a.hash)
	if err != nil {
		return nil, fmt.Errorf("signing with %v: %w", a, err)
	}
	// A faulty RSA signature gives away the key, so none leaves unchecked.
	if !a.verify(key.Public(), content, signature) {
		return nil, errors.New("the signer returned a signature that its public key does not verify; check the key or its token")
	}
	return asn1.Marshal(signed{
		Content:   asn1.RawValue{FullBytes: content},
		Algorithm: a.identifier(),
		Signature: asn1.BitString{Bytes: signature, BitLength: 8 * len(signature)},
	})
}

func (a Algorithm) verify(pub crypto.PublicKey, content, signature []byte) bool {
	switch key := pub.(type) {
	case *rsa.PublicKey:
		if key.N.BitLen() > spki.MaxRSABits {
			return false
		}
		if a.scheme == schemePSS {
			return rsa.VerifyPSS(key, a.hash, a.digest(content), signature, &rsa.PSSOptions{SaltLength: a.salt}) == nil
		}
		return a.scheme == schemeRSA && rsa.VerifyPKCS1v15(key, a.hash, a.digest(content), signature) == nil
	case *ecdsa.PublicKey:
		return a.scheme == schemeECDSA && ecdsa.VerifyASN1(key, a.digest(content), signature)
	case ed25519.PublicKey:
		return a.scheme == schemeEd25519 && len(key) == ed25519.PublicKeySize && ed25519.Verify(key, content, signature)
	case ed448.PublicKey:
		return a.scheme == schemeEd448 && ed448.Verify(key, content, signature, "")
	default:
		return false
	}
}

func (a Algorithm) digest(content []byte) []byte {
	h := a.hash.New()
	h.Write(content)
	return h.Sum(nil)
}
