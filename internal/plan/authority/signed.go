package authority

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/internal/rotation"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

// chooseSigned is [chooseCertificate] for a root, and for an intermediate with
// an issuerRef. namedKey is nil if keys are generated.
func chooseSigned(in input, ring keyring.Keyring, namedKey crypto.Signer) (keyring.Keyring, choice, error) {
	var chosen choice
	subject, err := in.subject()
	if err != nil {
		return ring, chosen, err
	}
	chosen.ancestors, err = ancestors(in.env, in.name(), in.ca.Spec.IssuerRef)
	if err != nil {
		return ring, chosen, err
	}
	prepared, err := prepare(in, subject, in.ca.Spec.Overrides)
	if err != nil {
		return ring, chosen, err
	}
	inputs := prepared.Inputs(in.keyInputs(namedKey))
	ring, err = adopt(in, ring, namedKey, inputs, prepared.Request().Subject, prepared.Issuer())
	if err != nil {
		return ring, chosen, err
	}

	wanted := inputs
	if life := lifeToKeep(in, ring.Active, prepared, inputs); life > 0 {
		prepared, err = refuseShortLife(in, subject, life)
		if err != nil {
			return ring, chosen, err
		}
		inputs = prepared.Inputs(in.keyInputs(namedKey))
		// The edit starts no rotation and cancels none, but any other cause still does.
		latest := cmp.Or(ring.Next, ring.Active)
		wanted = latest.Inputs
		if namedKey != nil && plan.KeyID(namedKey.Public()) != latest.KeyID() {
			wanted = inputs
		}
	}

	cause := outdated(in, ring, ring.Active, prepared, wanted)
	switch {
	case cause == "":
		ring = keepActive(in, ring)
	case ring.Next != nil && outdated(in, ring, ring.Next, prepared, wanted) == "":
		ring = acknowledge(in, ring, ring.Next)
	case rotation.MustDefer(ring, in.forRotation(ring, nil)):
		chosen.deferred = true
	default:
		g, usedSerials, err := sign(in, ring, prepared, inputs, namedKey)
		if err != nil {
			return ring, chosen, err
		}
		ring.UsedSerials = usedSerials
		ring = install(in, ring, g, cause)
	}
	if ring.Next == nil {
		chosen.renewal = renewalTime(in, ring.Active, prepared)
		in.report.RequeueAt(chosen.renewal)
	}
	return ring, chosen, nil
}

// refuseShortLife reports the edit, and prepares a root with the present lifetime.
func refuseShortLife(in input, subject dn.Name, life time.Duration) (*signing.Prepared, error) {
	field := "validity"
	if in.ca.Spec.NotAfter != "" {
		field = "notAfter"
	}
	in.report.Fail(plan.Problemf(v1.ReasonInvalidSpec, "spec.%s: a new root would last less than twice rotation.propagation, %s, and so sign before it is trusted; the root keeps its lifetime of %s until you lengthen this (m is minutes) or shorten the propagation",
		field, duration.Format(in.timing.Propagation), duration.Format(life)))
	overrides := in.ca.Spec.Overrides
	overrides.Validity = v1.Duration(duration.Format(life))
	overrides.NotAfter = ""
	return prepare(in, subject, overrides)
}

func prepare(in input, subject dn.Name, overrides v1.Overrides) (*signing.Prepared, error) {
	spec := &in.ca.Spec
	template := cmp.Or(spec.Template, issuer.CA)
	if spec.IssuerRef == nil {
		template = cmp.Or(spec.Template, issuer.RootCA)
	}
	prepared, err := signing.Prepare(signing.Spec{
		Namespace:   in.ca.Namespace,
		IssuerRef:   spec.IssuerRef,
		Template:    template,
		Overrides:   overrides,
		RenewBefore: spec.RenewBefore,
		Request:     issuer.Request{Subject: subject},
	}, in.env, in.now, in.report)
	if err != nil {
		return nil, err
	}
	if !prepared.Request().Template.IsCA() {
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.template: %q, with these overrides, is not a CA; use root_ca, ca or a template based on one, and keep basicConstraints", template)
	}
	if prepared.Request().Template.FixedKeyID() != nil {
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.extensions.subjectKeyIdentifier: clients tell an authority's keys apart by it in a rotation; remove it, here or in the template, or certify one key with a CertificateRequest")
	}
	return prepared, nil
}

// sign returns a new generation, and the fixed serials that are then used up.
func sign(in input, ring keyring.Keyring, prepared *signing.Prepared, inputs string, namedKey crypto.Signer) (*keyring.Generation, []string, error) {
	key, err := existingKey(in, ring, namedKey)
	if err != nil {
		return nil, nil, err
	}
	generated := key == nil
	if generated {
		key, err = in.env.NewKey(in.algorithm())
		if err != nil {
			return nil, nil, err
		}
	}
	prepared.Renews = ring.Active != nil && ring.Active.Inputs == inputs
	c, usedSerials, err := prepared.Sign(in.ctx, key, ring.UsedSerials, in.now)
	if err == nil && prepared.Issuer() == nil && lookAlike(c, ring.Roots()) != nil {
		prepared.SetSubject(distinctSubject(c))
		in.report.Event(v1.ReasonIssued, "The new root is named %s, since a trusted root of the same name could not be told from it by a key identifier", prepared.Request().Subject)
		c, usedSerials, err = prepared.Sign(in.ctx, key, ring.UsedSerials, in.now)
	}
	if err != nil {
		return nil, nil, err
	}
	chain := []*x509.Certificate{c}
	if parent := prepared.Issuer(); parent != nil {
		chain = append(chain, parent.Chain()...)
	}
	g, err := newGeneration(in, ring, chain, key, inputs)
	if err != nil {
		return nil, nil, err
	}
	if generated {
		g.KeyCreated = g.Created
	}
	return g, usedSerials, nil
}

// existingKey returns the key to certify, or nil if one is to be generated.
func existingKey(in input, ring keyring.Keyring, namedKey crypto.Signer) (crypto.Signer, error) {
	old := ring.Active
	if old == nil {
		return namedKey, nil
	}
	if namedKey != nil {
		if keys.Equal(namedKey.Public(), old.Certificate().PublicKey) && in.isRevokedAsCompromised(old) {
			return nil, plan.Problemf(v1.ReasonRevoked, "%s: its key was revoked as compromised; name another key", in.store().Field)
		}
		return namedKey, nil
	}
	mustChangeKey := old.Rotate != in.rotateValue(ring) || old.Flaw != nil || !in.allowsKeyOf(old) || in.recovering
	if (old.Recertify || old.Superseded) && !mustChangeKey {
		return old.Key().InSecret, nil
	}
	return nil, nil
}
