package plan

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"math"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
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
	if err := d.adopt(o.inputs, o.request.Subject); err != nil {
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

func (d *authorityDecision) placeOrder(token crypto.Signer) (o *order, err error) {
	w := wish{namespace: d.Namespace, issuerRef: d.Spec.IssuerRef, overrides: d.Spec.Overrides, renewBefore: d.Spec.RenewBefore}
	if w.template = cmp.Or(d.Spec.Template, issuer.CA); d.Spec.IssuerRef == nil {
		w.template = cmp.Or(d.Spec.Template, issuer.RootCA)
	}
	if w.request.Subject, err = d.subject(); err != nil {
		return nil, err
	}
	if d.above, err = ancestors(d.world, d.name(), d.Spec.IssuerRef); err != nil {
		return nil, err
	}
	if o, err = d.place(w); err != nil {
		return nil, err
	}
	if !o.request.Template.IsCA() {
		return nil, problem(v1.ReasonInvalidSpec, "spec.template: %q, with these overrides, is not a CA; use root_ca, ca or a template based on one, and keep basicConstraints", w.template)
	}
	o.inputs = digest(o.inputs, d.keyInputs(token))
	return o, nil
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
	case o.signer != nil && (len(g.chain) < 2 || g.fingerprints[1] != o.signer.ring.Active.fingerprint()):
		return "the issuer has a new certificate"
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
	if old := d.ring.Active; key == nil && old != nil && old.Misfit && old.Rotate == d.rotate() && !d.isRevoked(old) {
		key = old.key
	}
	generated := key == nil
	if generated {
		if key, err = d.world.NewKey(d.algorithm()); err != nil {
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
	if g, err = d.generate(chain, key, o.inputs); generated {
		g.KeyCreated = g.Created
	}
	return g, err
}

// generate makes a generation for the spec as it stands.
func (d *authorityDecision) generate(chain []*x509.Certificate, key crypto.Signer, inputs string) (g *generation, err error) {
	g = newGeneration(chain, d.now)
	g.Issuer, g.Inputs, g.Rotate = d.source(), inputs, d.rotate()
	if g.Token = d.keySpec().PKCS11; g.Token == nil {
		g.key = key
		g.keyPEM, err = keys.PrivatePEM(key, keys.PKCS8)
	}
	return g, err
}

// adopt vouches for a CA that someone else put in the Secret. Its key is never
// replaced for differing from the spec: only its certificate may be.
func (d *authorityDecision) adopt(inputs string, subject dn.Name) error {
	g := d.ring.Active
	if g == nil || !g.hasKey() || !d.secret.adopting && !d.ring.rebuilt {
		return nil
	}
	const format = "spec.%s: Secret %q cannot be adopted: %v"
	algorithm := keys.AlgorithmOf(g.certificate().PublicKey)
	if _, _, err := g.open(d.world, d.Namespace); err != nil {
		return problem(v1.ReasonSecretConflict, format, "secretName", d.secret.Name, err)
	}
	if d.keySpec().Algorithm != "" && d.algorithm() != algorithm {
		return problem(v1.ReasonSecretConflict, format, "privateKey.algorithm", d.secret.Name, "its key is "+algorithm+"; say so, and change it afterwards to rotate")
	}
	if d.source() == issuerSelf && len(g.chain) > 1 {
		return problem(v1.ReasonSecretConflict, format, "issuerRef", d.secret.Name, "it holds an intermediate; name its issuer, or set external: {}")
	}
	underIssuer := len(d.above) == 0 || len(g.chain) > 1 && g.fingerprints[1] == d.above[0].ring.Active.fingerprint()
	g.Misfit = !underIssuer || d.Spec.Subject != "" && !cert.Subject(g.certificate()).Equal(subject)
	if g.Issuer, g.Inputs = d.source(), inputs; g.Misfit {
		g.Inputs = ""
	}
	if d.secret.adopting {
		d.ring.Rotate = d.rotate()
		d.event(EventAdopted, "Kept the key that Secret %s holds, %s", d.secret.Name, g.keyID())
	} else {
		d.event(EventRepaired, "Rebuilt %s from the certificates in Secret %s", stateKey, d.secret.Name)
	}
	g.Rotate = d.ring.Rotate
	return nil
}

func (d *authorityDecision) subject() (dn.Name, error) {
	name, err := dn.Parse(string(d.Spec.Subject))
	if d.Spec.Subject == "" {
		if name, err = dn.CommonName(d.Name); err != nil {
			return name, problem(v1.ReasonInvalidSpec, "spec.subject: the object's name is too long for the default, CN=<name>; set a subject")
		}
	}
	if err != nil {
		return name, problem(v1.ReasonInvalidSpec, "spec.subject: %v", err)
	}
	return name, nil
}

// tokenKey returns the key that the spec names in a token, or nil if it names none.
func (d *authorityDecision) tokenKey() (crypto.Signer, error) {
	if ref := d.keySpec().PKCS11; ref != nil {
		return openToken(d.world, d.Namespace, ref)
	}
	return nil, nil
}

func (d *authorityDecision) keyInputs(token crypto.Signer) string {
	if token != nil {
		return keyID(token.Public())
	}
	return string(d.algorithm())
}

func (d *authorityDecision) keySpec() v1.AuthorityKey {
	if d.Spec.PrivateKey == nil {
		return v1.AuthorityKey{}
	}
	return *d.Spec.PrivateKey
}

func (d *authorityDecision) algorithm() keys.Algorithm {
	return cmp.Or(keys.Algorithm(d.keySpec().Algorithm), keys.ECDSAP256)
}

func (d *authorityDecision) rotate() string { return rotateValue(d, d.ring.Rotate) }
