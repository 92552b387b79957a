package signing

import (
	"context"
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
)

// Prepared is a [Spec] that the policy and the chain have allowed. It belongs to one decision.
type Prepared struct {
	issuer *Issuer
	// namespace is the namespace of the object that asks.
	namespace   string
	request     issuer.Request
	renewBefore time.Duration
	inputs      string
	// Renews is for an object that already has a certificate for the same spec. That certificate
	// is renewed even if no known client takes it, since something may rely on it.
	Renews bool
}

// Issuer returns the authority that is to sign, or nil for a self-signed certificate.
func (p *Prepared) Issuer() *Issuer { return p.issuer }

// Origin returns the origin that the certificate will have.
func (p *Prepared) Origin() Origin {
	text := hierarchy.SelfSigned
	if p.issuer != nil {
		text = hierarchy.NameText(p.namespace, p.issuer.name)
	}
	return Origin{namespace: p.namespace, names: []string{text}, nearest: p.issuer}
}

// Request returns what will be signed. Its key is nil if one is to be generated.
func (p *Prepared) Request() issuer.Request { return p.request }

// Inputs returns the digest that a Secret records, so that nothing is issued
// twice. key is the identifier of a given key, or the algorithm of a generated one.
func (p *Prepared) Inputs(key string) string { return managed.Digest(p.inputs, key) }

// A Period is a validity with a start and an end, or else with a length.
type Period struct {
	NotBefore, NotAfter time.Time
	Length              time.Duration
}

// SetPeriod gives the certificate the validity that Kubernetes' own APIs call for.
func (p *Prepared) SetPeriod(period Period) (err error) {
	p.request.Template, err = p.request.Template.With(issuer.Overrides{NotBefore: period.NotBefore, NotAfter: period.NotAfter, Validity: period.Length})
	return err
}

// SetSubject gives a root another subject. Its inputs stay the same.
func (p *Prepared) SetSubject(subject dn.Name) { p.request.Subject = subject }

// Sign issues a certificate for a generated key or, if that is nil, for the
// request's own. A fixed serial is used once: Sign adds it to usedSerials, and
// takes a random one if it is there already. Signing gives up when ctx ends.
func (p *Prepared) Sign(ctx context.Context, key crypto.Signer, usedSerials []string, now time.Time) (*x509.Certificate, []string, error) {
	r := p.request
	if key != nil {
		r.PublicKey = key.Public()
	}
	if fixed := r.Template.FixedSerial(); fixed != nil {
		serial := cert.FormatSerial(fixed)
		if slices.Contains(usedSerials, serial) {
			random, err := r.Template.With(issuer.Overrides{Serial: issuer.Serial{RandomBytes: 8}})
			if err != nil {
				return nil, nil, err
			}
			r.Template = random
		} else {
			usedSerials = managed.Union(usedSerials, []string{serial})
		}
	}

	chain, err := p.sign(ctx, r, key, now)
	if err == nil && !p.Renews {
		err = refuseUseless(chain)
	}
	if err != nil {
		return nil, nil, err
	}
	return chain[0], usedSerials, nil
}

// sign returns the new certificate and each one above it.
func (p *Prepared) sign(ctx context.Context, r issuer.Request, key crypto.Signer, now time.Time) ([]*x509.Certificate, error) {
	if p.issuer != nil {
		c, err := p.issuer.issue(ctx, r, now)
		return append([]*x509.Certificate{c}, p.issuer.Chain()...), err
	}
	c, err := issuer.SelfSign(r, key, now)
	if err != nil {
		return nil, AsProblem(err)
	}
	return []*x509.Certificate{c}, nil
}

// RenewalTime returns when to renew c, which was issued at some time for p. That
// is never, and zero, if no later certificate would outlast it: its end is fixed,
// or is its chain's.
func (p *Prepared) RenewalTime(c *x509.Certificate, issued time.Time) time.Time {
	return p.RenewalTimeBefore(c, issued, p.renewBefore)
}

// RenewalTimeBefore is [Prepared.RenewalTime] with another renewBefore.
func (p *Prepared) RenewalTimeBefore(c *x509.Certificate, issued time.Time, renewBefore time.Duration) time.Time {
	_, nextEnd := p.request.Template.Period(c.NotAfter)
	if !nextEnd.After(c.NotAfter) {
		return time.Time{}
	}
	if p.issuer != nil && !p.issuer.NotAfter().After(c.NotAfter) {
		return time.Time{}
	}
	at := issuer.RenewalTime(c, issued, renewBefore)
	if _, endThen := p.request.Template.Period(at); !endThen.After(c.NotAfter) {
		// New certificates have become shorter than what is left of this one.
		life := nextEnd.Sub(c.NotAfter)
		return c.NotAfter.Add(time.Second - life)
	}
	return at
}
