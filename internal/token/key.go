//go:build pkcs11 && cgo

package token

import (
	"crypto"
	"fmt"

	"github.com/miekg/pkcs11"
)

type keyType uint

const (
	typeRSA   keyType = pkcs11.CKK_RSA
	typeECDSA keyType = pkcs11.CKK_EC
)

// A privateKey is of use for as long as its session.
type privateKey struct {
	session session
	handle  pkcs11.ObjectHandle
	keyType keyType
	public  crypto.PublicKey
}

// findPair returns the one private key that matches a URI and has its public
// half in the token.
func (s session) findPair(where locator) (privateKey, error) {
	var pairs []privateKey
	for _, t := range []keyType{typeRSA, typeECDSA} {
		handles, err := s.search(query{class: pkcs11.CKO_PRIVATE_KEY, keyType: t, id: where.id, label: where.object})
		if err != nil {
			return privateKey{}, err
		}
		for _, handle := range handles {
			public, err := s.publicHalf(handle, t)
			if err != nil {
				return privateKey{}, err
			}
			if public != nil {
				pairs = append(pairs, privateKey{session: s, handle: handle, keyType: t, public: public})
			}
		}
	}
	label := s.slot.token.label
	switch len(pairs) {
	case 0:
		return privateKey{}, fmt.Errorf("token %q has no such key pair; check the URI's object and id, that the key is RSA or ECDSA, and that both halves have the same, non-empty CKA_ID", label)
	case 1:
		return pairs[0], nil
	}
	return privateKey{}, fmt.Errorf("token %q has %d key pairs that match the URI; add id= to choose one", label, len(pairs))
}
