//go:build pkcs11 && cgo

package pkcs11

import (
	"crypto"
	"errors"
	"fmt"
	"io"

	"certwright.io/certwright/internal/encoding/spki"
)

// A signer remembers where its key is, and no handle: those die with a login.
type signer struct {
	library *library
	where   locator
	pin     string
	public  crypto.PublicKey
	// given is the public key that the caller gave, or nil if it comes from the token.
	given crypto.PublicKey
}

func (m *Module) key(where locator, pin string, public crypto.PublicKey) (crypto.Signer, error) {
	if m.path == "" {
		return nil, fmt.Errorf("%w: no library is named; start certwright with --pkcs11-module", ErrInvalid)
	}
	if pin == "" {
		return nil, errors.New("the PIN is empty; give the token's user PIN")
	}
	s := &signer{library: libraryAt(m.path), where: where, pin: pin, given: public}
	err := s.withKey(func(key privateKey) error {
		s.public = key.public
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

func (s *signer) Sign(_ io.Reader, digest []byte, opts crypto.SignerOpts) (signature []byte, err error) {
	err = s.withKey(func(key privateKey) (err error) {
		if !spki.Equal(s.public, key.public) {
			return errors.New("the token now holds another key under this URI")
		}
		signature, err = key.sign(digest, opts)
		return err
	})
	return signature, err
}

// withKey runs use, and once more from a fresh start if it failed on a
// connection that may have gone stale.
func (s *signer) withKey(use func(privateKey) error) error {
	s.library.Lock()
	defer s.library.Unlock()
	try := func() error {
		session, err := s.library.session(s.where, s.pin)
		if err != nil {
			return err
		}
		key, err := session.find(s.where, s.given)
		if err != nil {
			return err
		}
		return use(key)
	}
	wasLoaded := s.library.module != nil
	err := try()
	if err == nil || errors.Is(err, errPINRejected) {
		return err
	}
	if !wasLoaded && !errors.Is(err, errMoved) {
		return err
	}
	s.library.unload()
	return try()
}
