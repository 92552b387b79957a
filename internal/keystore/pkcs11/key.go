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

func (t keyType) String() string {
	if t == typeRSA {
		return "RSA"
	}
	return "ECDSA"
}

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
	privateKeys := 0
	for _, t := range []keyType{typeRSA, typeECDSA} {
		handles, err := s.search(query{class: pkcs11.CKO_PRIVATE_KEY, keyType: t, id: where.id, label: where.object})
		if err != nil {
			return privateKey{}, err
		}
		privateKeys += len(handles)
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
	switch {
	case privateKeys == 0:
		return privateKey{}, fmt.Errorf("token %q has no such key pair; check the URI's object and id, and that the key is RSA or ECDSA", label)
	case len(pairs) == 0:
		return privateKey{}, fmt.Errorf("token %q: %w; store its public key or its certificate under that ID", label, ErrNoPublicKey)
	case len(pairs) > 1:
		return privateKey{}, fmt.Errorf("token %q has %d key pairs that match the URI; add id= to choose one", label, len(pairs))
	}
	return pairs[0], nil
}

// findPrivate returns the one private key that matches a URI and is of the same
// type as a public key.
func (s session) findPrivate(where locator, public crypto.PublicKey) (privateKey, error) {
	var t keyType
	switch public.(type) {
	case *rsa.PublicKey:
		t = typeRSA
	case *ecdsa.PublicKey:
		t = typeECDSA
	default:
		return privateKey{}, fmt.Errorf("%w: the public key given is neither RSA nor ECDSA; give that of the key in the token", ErrInvalid)
	}
	handles, err := s.search(query{class: pkcs11.CKO_PRIVATE_KEY, keyType: t, id: where.id, label: where.object})
	label := s.slot.token.label
	switch {
	case err != nil:
		return privateKey{}, err
	case len(handles) == 0:
		return privateKey{}, fmt.Errorf("token %q has no such %v private key; check the URI's object and id, and that the public key given is that key's", label, t)
	case len(handles) > 1:
		return privateKey{}, fmt.Errorf("token %q has %d private keys that match the URI; add id= to choose one", label, len(handles))
	}
	return privateKey{session: s, handle: handles[0], keyType: t, public: public}, nil
}
