package keyring

import (
	"crypto"
	"time"

	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/keys"
)

// Pending is a key whose CSR is out for signing.
type Pending struct {
	CSR string `json:"csr"`
	// Inputs and Rotate are as in a [Generation].
	Inputs string `json:"inputs"`
	Rotate string `json:"rotate,omitempty"`
	// Created is when the key was generated; zero for a key in a token.
	Created time.Time `json:"created,omitzero"`
	// InToken is set when the key is the one in spec.privateKey.pkcs11.
	InToken bool `json:"inToken,omitempty"`

	key    crypto.Signer
	keyPEM []byte
}

// SetKey keeps a key, which goes in the Secret unless InToken is set.
func (p *Pending) SetKey(key crypto.Signer) error {
	p.key = key
	if p.InToken {
		return nil
	}
	var err error
	p.keyPEM, err = keys.PrivatePEM(key, keys.PKCS8)
	return err
}

// Key returns the key. One in a token may be unable to sign.
func (p *Pending) Key() crypto.Signer { return p.key }

// KeyID is as in status.keyID.
func (p *Pending) KeyID() string { return plan.KeyID(p.key.Public()) }

// loadKey reports whether the stored bytes are the key of the CSR.
func (p *Pending) loadKey(keyPEM []byte) bool {
	request, err := csr.ParseUnverified([]byte(p.CSR))
	if err != nil {
		return false
	}
	if p.InToken {
		p.key = publicOnly{request.PublicKey()}
		return true
	}
	key, err := keys.ParsePrivate(keyPEM, nil)
	if err != nil || !keys.Equal(key.Public(), request.PublicKey()) {
		return false
	}
	p.key, p.keyPEM = key, keyPEM
	return true
}
