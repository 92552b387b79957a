package pkcs11

import (
	"context"
	"crypto"
	"errors"
	"fmt"
	"io"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
)

const field = "spec.privateKey.pkcs11"

// Describe implements [keystore.Store].
func (*Module) Describe(location keystore.Location) (keystore.Description, bool) {
	if location.PKCS11 == nil {
		return keystore.Description{}, false
	}
	return keystore.Description{
		Field:       field,
		Credentials: []keystore.Credential{{Field: field + ".pinSecretRef", SecretKeyReference: location.PKCS11.PINSecretRef}},
		Privileged:  true,
		NewKey:      "make a new key in the token, and name it in " + field + ".uri",
	}, true
}

// Open implements [keystore.Store].
func (m *Module) Open(ctx context.Context, key keystore.Key, credentials [][]byte) (crypto.Signer, error) {
	signer, err := call(ctx, m, func() (crypto.Signer, error) { return m.Key(key.Location.PKCS11.URI, credentials[0]) })
	switch {
	case errors.Is(err, ErrInvalid):
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "%s: %v", field, err)
	case err != nil:
		return nil, err
	}
	return boundSigner{signer, ctx, m}, nil
}

// A boundSigner gives up when its context ends.
type boundSigner struct {
	crypto.Signer
	ctx    context.Context
	module *Module
}

func (s boundSigner) Sign(random io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	return call(s.ctx, s.module, func() ([]byte, error) { return s.Signer.Sign(random, digest, opts) })
}

// call uses the library, and stops waiting for it when ctx ends. A call into C cannot be
// interrupted, so it keeps the module's one turn until it returns. A token that hangs
// therefore holds one goroutine, however many callers have given up on it.
func call[Result any](ctx context.Context, m *Module, use func() (Result, error)) (Result, error) {
	var result, none Result
	done := make(chan error, 1)
	select {
	case m.turn <- struct{}{}:
		go func() {
			defer func() { <-m.turn }()
			var err error
			result, err = use()
			done <- err
		}()
	case <-ctx.Done():
	}
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, fmt.Errorf("the token did not answer in time; check that it can be reached: %w", ctx.Err())
	}
}
