//go:build pkcs11 && cgo

package pkcs11

import (
	"crypto"
	"crypto/rsa"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"

	"github.com/miekg/pkcs11"
)

// rsaHashes identifies each hash for PKCS#1 v1.5 (RFC 8017 §A.2.4).
var rsaHashes = map[crypto.Hash]asn1.ObjectIdentifier{
	crypto.MD5:    {1, 2, 840, 113549, 2, 5},
	crypto.SHA1:   {1, 3, 14, 3, 2, 26},
	crypto.SHA224: nistHash(4),
	crypto.SHA256: nistHash(1),
	crypto.SHA384: nistHash(2),
	crypto.SHA512: nistHash(3),
}

func nistHash(arc int) asn1.ObjectIdentifier {
	return asn1.ObjectIdentifier{2, 16, 840, 1, 101, 3, 4, 2, arc}
}

// sign has the token sign, and translates between its encodings and Go's.
func (k privateKey) sign(digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	if k.keyType == typeECDSA {
		return k.signECDSA(digest)
	}
	if _, isPSS := opts.(*rsa.PSSOptions); isPSS {
		return nil, errors.New("a key in a token signs only with PKCS #1 v1.5, and not with PSS")
	}
	return k.signPKCS1(digest, opts.HashFunc())
}

func (k privateKey) signECDSA(digest []byte) ([]byte, error) {
	raw, err := k.session.sign(k.handle, pkcs11.NewMechanism(pkcs11.CKM_ECDSA, nil), digest)
	if err != nil {
		return nil, err
	}
	// A token gives r and s side by side, at equal length.
	if len(raw) == 0 || len(raw)%2 != 0 {
		return nil, fmt.Errorf("token %q returned %d bytes, which cannot be an ECDSA signature; check its library", k.session.slot.token.label, len(raw))
	}
	half := len(raw) / 2
	return asn1.Marshal([]*big.Int{new(big.Int).SetBytes(raw[:half]), new(big.Int).SetBytes(raw[half:])})
}

func (k privateKey) signPKCS1(digest []byte, hash crypto.Hash) ([]byte, error) {
	id, ok := rsaHashes[hash]
	if !ok {
		return nil, fmt.Errorf("an RSA key in a token cannot sign with %v; use SHA-256", hash)
	}
	// The token pads, and leaves the DigestInfo to its caller.
	info, err := asn1.Marshal(struct {
		Algorithm pkix.AlgorithmIdentifier
		Digest    []byte
	}{pkix.AlgorithmIdentifier{Algorithm: id, Parameters: asn1.NullRawValue}, digest})
	if err != nil {
		return nil, err
	}
	return k.session.sign(k.handle, pkcs11.NewMechanism(pkcs11.CKM_RSA_PKCS, nil), info)
}
