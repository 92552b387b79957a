package issuer

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/sha256"

	"certwright.io/certwright/pkg/keys"
)

// identify is [keys.ID]. For the keys whose encoding is their bare point it
// skips a round trip through ASN.1, which is a twentieth of an issuance.
func identify(public crypto.PublicKey) (id []byte, err error) {
	var point []byte
	switch key := public.(type) {
	case *ecdsa.PublicKey:
		if point, err = key.Bytes(); err != nil {
			return nil, err
		}
	case ed25519.PublicKey:
		point = key
	default:
		return keys.ID(public)
	}
	sum := sha256.Sum256(point)
	return sum[:20], nil
}
