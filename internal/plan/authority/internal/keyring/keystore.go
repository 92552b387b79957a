package keyring

import (
	"crypto"
	"errors"
	"io"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/keystore/pkcs11"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/issuer"
)

// Tokens is the way to the keys that are not in a Secret.
type Tokens interface {
	source.Reader
	// Privileged reports whether a namespace's authorities may reach beyond it.
	Privileged(namespace string) bool
	// TokenKey finds a key in a PKCS#11 token.
	TokenKey(uri string, pin []byte) (crypto.Signer, error)
}

// Open returns the generation ready to sign, from wherever its key is stored.
func (g *Generation) Open(tokens Tokens, namespace string) (*issuer.Issuer, crypto.Signer, error) {
	key := g.key
	if g.Token != nil {
		var err error
		key, err = OpenToken(tokens, namespace, g.Token)
		if err != nil {
			return nil, nil, err
		}
	}
	ca, err := issuer.New(g.chain, key)
	if err != nil {
		return nil, nil, plan.Problemf(v1.ReasonKeyUnavailable, "spec.privateKey: %v", err).WithRetry()
	}
	return ca, key, nil
}

// Key returns the key without reaching into a token: one that is there cannot
// sign. It returns nil if the key is lost.
func (g *Generation) Key() crypto.Signer {
	if g.Token != nil {
		return publicOnly{g.Certificate().PublicKey}
	}
	return g.key
}

// OpenToken is the only way to a token. The namespace is checked here, and not
// where the spec is read, because a URI may also come from a Secret's state.
func OpenToken(tokens Tokens, namespace string, ref *v1.PKCS11Key) (crypto.Signer, error) {
	const field = "spec.privateKey.pkcs11"
	if !tokens.Privileged(namespace) {
		return nil, plan.Unprivileged(field, namespace)
	}
	pin, err := source.In(tokens, namespace).Value(field+".pinSecretRef", source.KindSecret, ref.PINSecretRef.Name, ref.PINSecretRef.Key)
	if err != nil {
		return nil, err
	}
	key, err := tokens.TokenKey(ref.URI, source.TrimNewline(pin))
	switch {
	case errors.Is(err, pkcs11.ErrInvalid):
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "%s: %v", field, err)
	case err != nil:
		return nil, plan.Problemf(v1.ReasonKeyUnavailable, "%s: %v", field, err).WithRetry()
	}
	return key, nil
}

// publicOnly stands in for a key in a token, which is opened only to sign.
type publicOnly struct{ public crypto.PublicKey }

func (k publicOnly) Public() crypto.PublicKey { return k.public }

func (publicOnly) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return nil, errors.New("the token has not been opened")
}
