package plan

import (
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/policy"
)

// wish is what an authority's or a request's spec asks to have signed.
type wish struct {
	namespace   string
	issuerRef   *v1.IssuerReference
	template    string
	overrides   v1.Overrides
	renewBefore v1.Duration
	// request lacks its template, and its key if that is to be generated.
	request issuer.Request
	// approved is set when a person's approval stands in for the policy.
	approved bool
}

// An order is a wish that the policy and the chain have allowed. It is the only
// road to an authority's signature.
type order struct {
	// signer is nil for a self-signed certificate.
	signer      *Signer
	request     issuer.Request
	renewBefore time.Duration
	// inputs identifies what was asked for, apart from the key. What the issuer
	// adds or cuts is not in it: that reaches a certificate when it is renewed.
	inputs string
}

func (d *decision) place(w wish) (*order, error) {
	overrides, err := parseOverrides(w.overrides)
	if err != nil {
		return nil, invalid(err)
	}
	o := &order{request: w.request}
	o.renewBefore, err = parseDuration("renewBefore", w.renewBefore, 0)
	if err != nil {
		return nil, invalid(err)
	}

	var rules []*policy.Rule
	var custom []v1.Template
	if w.issuerRef != nil {
		name := issuerName(w.namespace, w.issuerRef)
		o.signer, err = d.world.Signer(name)
		if err != nil {
			return nil, err
		}
		if o.signer == nil {
			return nil, problem(v1.ReasonIssuerNotFound, "spec.issuerRef: there is no CertificateAuthority %q in namespace %s; create it, or correct the reference", name.Name, name.Namespace)
		}
		if !w.approved {
			rules, err = o.signer.rulesFor(d.world, w.namespace)
			if err != nil {
				return nil, err
			}
		}
		custom = o.signer.spec.Templates
	}
	base, err := findTemplate(custom, w.template)
	if err != nil {
		return nil, problem(v1.ReasonInvalidSpec, "spec.template: %v", err)
	}
	o.request.Template, err = base.With(overrides)
	if err != nil {
		return nil, invalid(err)
	}
	o.request, err = o.request.Resolve()
	if err != nil {
		return nil, invalid(err)
	}
	o.inputs = digest(issuerText(w.namespace, w.issuerRef), o.request.Template.Digest(), string(o.request.Subject.DER()), namesText(o.request))
	d.warnOfOverrides(overrides)
	if o.signer == nil {
		return o, nil
	}

	if rules != nil {
		ask := policy.Ask{Namespace: w.namespace, Template: w.template, Overrides: overrides, Request: o.request}
		o.request, err = policy.Judge(rules, ask, d.now)
		if err != nil {
			return nil, o.signer.denial(err)
		}
	}
	if err := o.signer.ready(d.now); err != nil {
		return nil, err
	}
	return o, refusal(o.signer.issuer.Check(o.request, d.now))
}

// namesText is the same for the same names in any order.
func namesText(r issuer.Request) string {
	var names []string
	for kind, values := range map[string][]string{"dns:": r.Names.DNS, "email:": r.Names.Emails, "uri:": r.Names.URIs} {
		for _, value := range values {
			names = append(names, kind+value)
		}
	}
	for _, ip := range r.Names.IPs {
		names = append(names, "ip:"+ip.String())
	}
	for _, other := range r.Names.Other {
		names = append(names, "other:"+string(other))
	}
	slices.Sort(names)
	return digest(names...)
}

func (d *decision) warnOfOverrides(o issuer.Overrides) {
	if o.Hash == crypto.SHA224 {
		d.warn("spec.hash: Go programs cannot verify sha224; prefer sha256")
	}
	if n := o.Serial.RandomBytes; n > 0 && n < 8 {
		d.warn("spec.serial.randomBytes: serials of %d bytes may repeat; prefer 8 or more", n)
	}
}

func (d *decision) warnOfKey(public crypto.PublicKey) {
	if keys.AlgorithmOf(public) == keys.Ed448 {
		d.warn("the key is Ed448, which Go programs cannot verify; prefer Ed25519 or ECDSA-P256")
	}
}

// sign issues for the key: a generated one, or nil for the request's own. It
// adds a fixed serial to used, and takes a random one if it is there already.
func (o *order) sign(w World, key crypto.Signer, used *[]string, now time.Time) (c *x509.Certificate, err error) {
	r := o.request
	if key != nil {
		r.PublicKey = key.Public()
	}
	fixed := r.Template.FixedSerial()
	if fixed != nil && slices.Contains(*used, cert.FormatSerial(fixed)) {
		r.Template, err = r.Template.With(issuer.Overrides{Serial: issuer.Serial{RandomBytes: 8}})
		if err != nil {
			return nil, err
		}
	}
	if o.signer != nil {
		c, err = o.signer.issue(w, r, now)
	} else {
		c, err = issuer.SelfSign(r, key, now)
		err = refusal(err)
	}
	if err == nil && r.Template.FixedSerial() != nil {
		*used = union(*used, []string{cert.FormatSerial(fixed)})
	}
	return c, err
}

// renewal returns when to renew c. That is never, and zero, if no later
// certificate would outlast it: its end is fixed, or is its chain's.
func (o *order) renewal(c *x509.Certificate, issued time.Time, renewBefore time.Duration) time.Time {
	_, end := o.request.Template.Period(c.NotAfter)
	if !end.After(c.NotAfter) || o.signer != nil && !o.signer.issuer.NotAfter().After(c.NotAfter) {
		return time.Time{}
	}
	at := issuer.RenewalTime(c, issued, renewBefore)
	if _, endThen := o.request.Template.Period(at); !endThen.After(c.NotAfter) {
		// New certificates have become shorter than what is left of this one.
		at = c.NotAfter.Add(time.Second - end.Sub(c.NotAfter))
	}
	return at
}

// union returns the distinct values in order. It changes neither argument.
func union(a, b []string) []string {
	all := slices.Concat(a, b)
	slices.Sort(all)
	return slices.Compact(all)
}
