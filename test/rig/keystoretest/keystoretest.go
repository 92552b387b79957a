// Package keystoretest has a key store in memory.
package keystoretest

import (
	"context"
	"crypto"
	"errors"

	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/keystore/pkcs11"
)

// A Memory is a [keystore.Store] that takes the place of PKCS#11, for tests that need no C library.
type Memory struct {
	// Keys holds the keys by their URIs.
	Keys map[string]crypto.Signer
	// PIN is the PIN that opens them. Any PIN does if it is empty.
	PIN string
	// Hangs makes the store answer nothing.
	Hangs bool
	// Opened counts the attempts to reach a key.
	Opened int
}

// Stores returns the Secret's store, and m.
func (m *Memory) Stores() keystore.Stores { return keystore.Stores{keystore.Secret{}, m} }

// Describe implements [keystore.Store].
func (*Memory) Describe(location keystore.Location) (keystore.Description, bool) {
	return pkcs11.New("").Describe(location)
}

// Open implements [keystore.Store].
func (m *Memory) Open(ctx context.Context, key keystore.Key, credentials [][]byte) (crypto.Signer, error) {
	m.Opened++
	if m.Hangs {
		<-ctx.Done()
		return nil, ctx.Err()
	}
	signer := m.Keys[key.Location.PKCS11.URI]
	if signer == nil || m.PIN != "" && m.PIN != string(credentials[0]) {
		return nil, errors.New("no such key, or the wrong PIN")
	}
	return signer, nil
}
