// Package pkcs11 signs with keys that stay in a PKCS#11 token.
//
// PKCS#11 libraries are C, so they can be loaded only by a build with cgo and
// the tag pkcs11. Every other build has the same API, and says so when asked
// for a key.
package pkcs11

import (
	"crypto"
	"errors"
	"fmt"
)

// ErrInvalid marks the errors that trying again cannot cure: the URI, the flags
// or the build has to change.
var ErrInvalid = errors.New("cannot use PKCS#11")

// ErrNoPublicKey means that the token has the private key, and no public key or
// certificate to go with it. [Module.KeyFor] can use such a key.
var ErrNoPublicKey = errors.New("the private key has no public half with the same CKA_ID")

// A Module is a PKCS#11 library, and the [keystore.Store] of the keys in its tokens. It is
// safe for concurrent use.
type Module struct {
	path string
	// turn is full while [call] is using the library.
	turn chan struct{}
}

// New returns the library at modulePath, which is loaded when first needed. An
// empty path gives a Module that refuses every key.
func New(modulePath string) *Module { return &Module{path: modulePath, turn: make(chan struct{}, 1)} }

// Key returns the one key pair that an RFC 7512 URI names.
//
// The login is kept, so a call costs one search of the token. The signer
// outlives that login: it reconnects when the token has been away. A PIN that a
// token has rejected is never sent to it again, since a few more tries would
// lock it. No error contains the PIN.
func (m *Module) Key(uri string, pin []byte) (crypto.Signer, error) {
	return m.KeyFor(uri, pin, nil)
}

// KeyFor is [Module.Key] for a private key whose public half is given, so the
// token need not hold it. Only a signature can show that the halves belong
// together, and it is for the caller to verify one. With a nil public key, it
// is Key.
func (m *Module) KeyFor(uri string, pin []byte, public crypto.PublicKey) (crypto.Signer, error) {
	where, err := parseURI(uri)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return m.key(where, string(pin), public)
}
