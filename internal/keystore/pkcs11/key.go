//go:build pkcs11 && cgo

package pkcs11

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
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

// find returns the one private key that matches a URI. Its public half must be in the
// token, unless that is given.
func (s session) find(where locator, given crypto.PublicKey) (privateKey, error) {
	types, missing := []keyType{typeRSA, typeECDSA}, "key pair; check the URI's object and id, and that the key is RSA or ECDSA"
	const checkGiven = " private key; check the URI's object and id, and that the public key given is that key's"
	switch given.(type) {
	case nil:
	case *rsa.PublicKey:
		types, missing = []keyType{typeRSA}, "RSA"+checkGiven
	case *ecdsa.PublicKey:
		types, missing = []keyType{typeECDSA}, "ECDSA"+checkGiven
	default:
		return privateKey{}, fmt.Errorf("%w: the public key given is neither RSA nor ECDSA; give that of the key in the token", ErrInvalid)
	}

	var pairs []privateKey
	privateKeys := 0
	for _, t := range types {
		handles, err := s.search(query{class: pkcs11.CKO_PRIVATE_KEY, keyType: t, id: where.id, label: where.object})
		if err != nil {
			return privateKey{}, err
		}
		privateKeys += len(handles)
		for _, handle := range handles {
			public := given
			if given == nil {
				public, err = s.publicHalf(handle, t)
			}
			if err != nil {
				return privateKey{}, err
			}
			if public != nil {
				pairs = append(pairs, privateKey{session: s, handle: handle, keyType: t, public: public})
			}
		}
	}
	label := s.slot.token.label
	switch {
	case privateKeys == 0:
		return privateKey{}, fmt.Errorf("token %q has no such %s", label, missing)
	case len(pairs) == 0:
		return privateKey{}, fmt.Errorf("token %q: %w; store its public key or its certificate under that ID", label, ErrNoPublicKey)
	case len(pairs) > 1 && given != nil:
		return privateKey{}, fmt.Errorf("token %q has %d private keys that match the URI; add id= to choose one", label, len(pairs))
	case len(pairs) > 1:
		return privateKey{}, fmt.Errorf("token %q has %d key pairs that match the URI; add id= to choose one", label, len(pairs))
	}
	return pairs[0], nil
}
