package keyring

import (
	"crypto"
	"time"

	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/keys"
)

// Pending is a key whose CSR is out for signing.
type Pending struct {
	CSR string `json:"csr"`
	// Inputs and Rotate are as in a [Generation].
	Inputs string `json:"inputs"`
	Rotate string `json:"rotate,omitempty"`
	// Created is when the key was generated; zero for a named key.
	Created time.Time `json:"created,omitzero"`
	// Named is set if the key is the one that spec.privateKey names in a store.
	Named bool `json:"inToken,omitempty"`

	key    crypto.Signer
	keyPEM []byte
}

// SetKey keeps a key, which goes in the Secret unless Named is set.
func (p *Pending) SetKey(key crypto.Signer) error {
	p.key = key
	if p.Named {
		return nil
	}
	var err error
	p.keyPEM, err = keys.PrivatePEM(key, keys.PKCS8)
	return err
}

// Key returns the key. A named key may be unable to sign.
func (p *Pending) Key() crypto.Signer { return p.key }

// KeyID is as in status.keyID.
func (p *Pending) KeyID() string { return plan.KeyID(p.key.Public()) }

// loadKey reports whether the stored bytes are the key of the CSR.
func (p *Pending) loadKey(keyPEM []byte) bool {
	request, err := csr.ParseUnverified([]byte(p.CSR))
	if err != nil {
		return false
	}
	if p.Named {
		p.key = PublicOnly(request.PublicKey())
		return true
	}
	p.key, p.keyPEM = managed.KeyFor(request.PublicKey(), keyPEM), keyPEM
	return p.key != nil
}
