package keystore

import (
	"context"
	"crypto"
	"errors"
)

// Secret is the [Store] of the keys that Certwright generates or imports, and keeps in
// their authority's own Secret.
type Secret struct{}

// Describe implements [Store].
func (Secret) Describe(location Location) (Description, bool) {
	return Description{Field: "spec.privateKey"}, location.IsSecret()
}

// Open implements [Store].
func (Secret) Open(_ context.Context, key Key, _ [][]byte) (crypto.Signer, error) {
	if key.InSecret == nil {
		return nil, errors.New("the authority's Secret no longer has the key")
	}
	return key.InSecret, nil
}
