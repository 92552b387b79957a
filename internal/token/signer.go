//go:build pkcs11 && cgo

package token

import (
	"crypto"
	"errors"
	"fmt"
	"io"
)

// A signer remembers where its key is, and no handle: those die with a login.
type signer struct {
	library *library
	where   locator
	pin     string
	public  crypto.PublicKey
}

func (m *Module) key(where locator, pin string) (crypto.Signer, error) {
	if m.path == "" {
		return nil, fmt.Errorf("%w: no library is named; start certwright with --pkcs11-module", ErrInvalid)
	}
	if pin == "" {
		return nil, errors.New("the PIN is empty; give the token's user PIN")
	}
	s := &signer{library: libraryAt(m.path), where: where, pin: pin}
	err := s.withKey(func(key crypto.Signer) error {
		s.public = key.Public()
		return nil
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *signer) Public() crypto.PublicKey { return s.public }

// String keeps the PIN out of anything that formats the signer.
func (s *signer) String() string { return "PKCS#11 key" }

func (s *signer) Sign(random io.Reader, digest []byte, opts crypto.SignerOpts) (signature []byte, err error) {
	err = s.withKey(func(key crypto.Signer) (err error) {
		if public, ok := s.public.(interface{ Equal(crypto.PublicKey) bool }); !ok || !public.Equal(key.Public()) {
			return errors.New("the token now holds another key under this URI")
		}
		signature, err = key.Sign(random, digest, opts)
		return err
	})
	return signature, err
}

// withKey runs use, and once more from a fresh start if it failed on a
// connection that may have gone stale.
func (s *signer) withKey(use func(crypto.Signer) error) error {
	s.library.Lock()
	defer s.library.Unlock()
	try := func() error {
		key, err := s.lookUp()
		if err != nil {
			return err
		}
		return use(key)
	}
	fresh := s.library.slots == nil
	err := try()
	if err == nil || fresh || errors.Is(err, errPINRejected) {
		return err
	}
	s.library.unload()
	return try()
}

func (s *signer) lookUp() (crypto.Signer, error) {
	slot, err := s.library.find(s.where)
	if err != nil {
		return nil, err
	}
	login, err := s.library.logIn(slot, s.pin)
	if err != nil {
		return nil, err
	}
	pairs, err := login.FindKeyPairs([]byte(s.where.id), []byte(s.where.object))
	switch {
	case err != nil:
		return nil, fmt.Errorf("searching token %q for an RSA or ECDSA key: %w", slot.token.label, err)
	case len(pairs) == 0:
		return nil, fmt.Errorf("token %q has no such key pair; check the URI's object and id, and that both halves have the same, non-empty CKA_ID", slot.token.label)
	case len(pairs) > 1:
		return nil, fmt.Errorf("token %q has %d key pairs that match the URI; add id= to choose one", slot.token.label, len(pairs))
	}
	return pairs[0], nil
}
