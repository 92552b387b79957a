package plan

import (
	"crypto"
	"crypto/x509"
	"math"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/keys"
)

// succeed sees to it that the active generation is what the spec asks for, or
// that the next one is.
func (d *authorityDecision) succeed() error {
	token, err := d.tokenKey()
	if err != nil {
		return err
	}
	if (d.Spec.Import != nil || token != nil) && d.rotate() != d.ring.Rotate && !d.recovering {
		return problem(v1.ReasonInvalidSpec, "metadata.annotations[%s]: this authority's key is not generated here; remove the annotation, and change the imported Secret or spec.privateKey.pkcs11 to rotate", v1.RotateAnnotation)
	}
	switch {
	case d.Spec.External != nil:
		return d.succeedExternally(token)
	case d.Spec.Import != nil:
		err = d.succeedByImport(token)
	default:
		err = d.succeedBySigning(token)
	}
	if err == nil {
		d.dropPending()
	}
	return err
}

func (d *authorityDecision) succeedBySigning(token crypto.Signer) error {
	o, err := d.placeOrder(token)
	if err != nil {
		return err
	}
	ring := d.ring
	if err := d.adopt(o.inputs, o.request.Subject, o.signer); err != nil {
		return err
	}
	cause := d.outdated(ring.Active, o)
	switch {
	case cause == "":
		d.keep(ring.Active)
	case ring.Next != nil && d.outdated(ring.Next, o) == "":
		d.keep(ring.Next)
	case d.hasRoom():
		g, err := d.sign(o, token)
		if err != nil {
			return err
		}
		d.install(g, cause)
	}
	if ring.Next == nil {
		d.renewal = d.renewalOf(ring.Active, o)
	}
	return nil
}

// outdated returns why a generation will not do, or "" if it will.
func (d *authorityDecision) outdated(g *generation, o *order) string {
	switch {
	case g == nil:
		return "it is the first"
	case !g.hasKey():
		return "the last key was lost"
	case d.isRevoked(g):
		return "the last one was revoked"
	case g.Rotate != d.rotate():
		return "the annotation " + v1.RotateAnnotation + " asked for it"
	case g.Inputs != o.inputs:
		return "the spec changed"
	case !g.isUnder(o.signer):
		return "the issuer has a new certificate"
	}
	if g == d.ring.Next && d.now.Before(g.notAfter()) {
		return "" // Renewing it would start its propagation again, perhaps for ever.
	}
	if at := d.renewalOf(g, o); !at.IsZero() && !d.now.Before(at) {
		return "the last one was due for renewal"
	}
	return ""
}

func (d *authorityDecision) renewalOf(g *generation, o *order) time.Time {
	at := o.renewal(g.certificate(), g.Created, o.renewBefore)
	// A root needs one propagation for its successor to be trusted, another for
	// the reissued certificates to be in use, and time to spare.
	if lead := 3 * min(d.pace.propagation, math.MaxInt64/3); o.signer == nil && lead > 0 {
		if early := o.renewal(g.certificate(), g.Created, lead); early.Before(at) {
			at = early
		}
	}
	d.wakeAt(at)
	return at
}

func (d *authorityDecision) sign(o *order, key crypto.Signer) (g *generation, err error) {
	switch old := d.ring.Active; {
	case old == nil:
	case key == nil && old.Misfit && old.Rotate == d.rotate() && !d.isRevoked(old) && d.allowsKeyOf(old):
		key = old.key
	case key != nil && keys.Equal(key.Public(), old.certificate().PublicKey) && d.isCompromised(old):
		return nil, problem(v1.ReasonRevoked, "spec.privateKey.pkcs11: its key was revoked as compromised; name another key")
	}
	generated := key == nil
	if generated {
		key, err = d.world.NewKey(d.algorithm())
		if err != nil {
			return nil, err
		}
	}
	c, err := o.sign(d.world, key, &d.ring.UsedSerials, d.now)
	if err != nil {
		return nil, err
	}
	chain := []*x509.Certificate{c}
	if o.signer != nil {
		chain = append(chain, o.signer.ring.Active.chain...)
	}
	g, err = d.generate(chain, key, o.inputs)
	if generated {
		g.KeyCreated = g.Created
	}
	return g, err
}

// generate makes a generation for the spec as it stands.
func (d *authorityDecision) generate(chain []*x509.Certificate, key crypto.Signer, inputs string) (g *generation, err error) {
	g = newGeneration(chain, d.now)
	g.Issuer, g.Inputs, g.Rotate = d.source(), inputs, d.rotate()
	g.Token = d.keySpec().PKCS11
	if g.Token == nil {
		g.key = key
		g.keyPEM, err = keys.PrivatePEM(key, keys.PKCS8)
	}
	return g, err
}
