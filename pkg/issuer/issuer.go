// Package issuer signs X.509 certificates from templates.
//
// Pick a [Template] with [Builtin], change it with [Template.With], and name
// its holder in a [Request]. [SelfSign] makes a root of that, and an [Issuer]
// signs it under an existing chain. An Issuer never signs what its chain would
// make a client reject.
//
// The package reads no clock and keeps no state. It signs with any
// [crypto.Signer] whose key is RSA, ECDSA, Ed25519 or Ed448.
package issuer

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// An Issuer is a CA's key with its chain. It is safe for concurrent use if the
// key is.
type Issuer struct {
	chain []*x509.Certificate
	key   crypto.Signer
	keyID []byte
}

// New returns the issuer with that key. The chain is its certificate and then
// each one above it, as [cert.Chain] orders them. Only the limits of the
// certificates that are given can be enforced.
func New(chain []*x509.Certificate, key crypto.Signer) (*Issuer, error) {
	if len(chain) == 0 {
		return nil, errors.New("the chain is empty; it must start with the CA's certificate")
	}
	if !keys.Equal(chain[0].PublicKey, key.Public()) {
		return nil, fmt.Errorf("the key is not that of the certificate %s; supply the pair that belongs together", cert.Subject(chain[0]))
	}
	if err := keys.Check(key.Public()); err != nil {
		return nil, err
	}
	for _, c := range chain {
		if !certrules.IsCA(c) {
			return nil, fmt.Errorf("the certificate %s is not a CA; supply one with the basic constraint CA:TRUE", cert.Subject(c))
		}
		if c.KeyUsage != 0 && c.KeyUsage&x509.KeyUsageCertSign == 0 {
			return nil, fmt.Errorf("the certificate %s may not sign certificates; supply one whose key usage has keyCertSign", cert.Subject(c))
		}
	}
	i := &Issuer{chain: slices.Clone(chain), key: key, keyID: chain[0].SubjectKeyId}
	var err error
	if len(i.keyID) == 0 {
		i.keyID, err = keys.ID(key.Public())
	}
	return i, err
}

// NotAfter is the earliest end in the chain. Nothing issued outlasts it.
func (i *Issuer) NotAfter() time.Time {
	return slices.MinFunc(i.chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
}

// Check returns the reason why [Issuer.Issue] would refuse the request, if
// any, without signing it. The PublicKey is judged only if there is one yet.
func (i *Issuer) Check(r Request, now time.Time) error {
	_, err := i.admit(r, now)
	return err
}

// Issue signs a certificate. Its end is cut to [Issuer.NotAfter]. The error is
// a [*ConstraintError] if the chain forbids it, and wraps [ErrExpired] if the
// chain or the template's fixed dates have ended.
func (i *Issuer) Issue(r Request, now time.Time) (*x509.Certificate, error) {
	r, err := i.admit(r, now)
	if err != nil {
		return nil, err
	}
	draft, err := r.draft(now)
	if err != nil {
		return nil, err
	}
	if end := i.NotAfter(); draft.NotAfter.After(end) {
		draft.NotAfter = end
	}
	return r.sign(draft, i.chain[0].RawSubject, i.keyID, i.key)
}

// SelfSign returns a certificate for the key, signed by the key. The request's
// own PublicKey is ignored.
func SelfSign(r Request, key crypto.Signer, now time.Time) (*x509.Certificate, error) {
	r.PublicKey = key.Public()
	r, err := r.Resolve()
	if err != nil {
		return nil, err
	}
	if r.Subject.IsEmpty() {
		return nil, errors.New("subject: a self-signed certificate needs one, as its issuer (RFC 5280 §4.1.2.4); set it")
	}
	if err := r.check(now); err != nil {
		return nil, err
	}
	draft, err := r.draft(now)
	if err != nil {
		return nil, err
	}
	return r.sign(draft, draft.RawSubject, draft.SubjectKeyId, key)
}

func (i *Issuer) admit(r Request, now time.Time) (Request, error) {
	if end := i.NotAfter(); !now.Before(end) {
		return r, fmt.Errorf("the issuer's chain %w at %s; renew or replace it", ErrExpired, stamp(end))
	}
	r, err := r.Resolve()
	if err != nil {
		return r, err
	}
	if err := r.check(now); err != nil {
		return r, err
	}
	if start, _ := r.Template.Period(now); !start.Before(i.NotAfter()) {
		return r, violation("notBefore: %s is past the end of the issuer's chain, %s; choose an earlier date", stamp(start), stamp(i.NotAfter()))
	}
	return r, checkLimits(i.chain, r)
}
