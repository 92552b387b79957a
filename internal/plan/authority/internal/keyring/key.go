package keyring

import (
	"context"
	"crypto"
	"errors"
	"io"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/issuer"
)

// Key returns the generation's key, for a [keystore.Opener].
func (g *Generation) Key() keystore.Key { return keystore.Key{Location: g.Location, InSecret: g.key} }

// Open returns the generation ready to sign certificates, and its key for signing CRLs.
// namespace is the authority's.
func (g *Generation) Open(ctx context.Context, keys keystore.Opener, namespace string) (*issuer.Issuer, crypto.Signer, error) {
	key, err := keys.Open(ctx, namespace, g.Key())
	if err != nil {
		return nil, nil, err
	}
	ca, err := issuer.New(g.chain, key)
	if err != nil {
		return nil, nil, plan.Problemf(v1.ReasonKeyUnavailable, "spec.privateKey: %v", err).WithRetry()
	}
	return ca, key, nil
}

// Checker returns an issuer that can check a request against the chain's limits, and
// cannot sign. It opens no store.
func (g *Generation) Checker() (*issuer.Issuer, error) {
	return issuer.New(g.chain, PublicOnly(g.Certificate().PublicKey))
}

// PublicOnly returns a signer that cannot sign, for code that needs only the public key.
func PublicOnly(public crypto.PublicKey) crypto.Signer { return publicOnly{public} }

type publicOnly struct{ public crypto.PublicKey }

func (k publicOnly) Public() crypto.PublicKey { return k.public }

func (publicOnly) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return nil, errors.New("the key has not been opened")
}
