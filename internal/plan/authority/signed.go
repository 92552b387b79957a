package authority

import (
	"cmp"
	"crypto"
	"crypto/x509"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/internal/rotation"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

// chooseSigned is [chooseCertificate] for a root, and for an intermediate with
// an issuerRef. tokenKey is nil if keys are generated.
func chooseSigned(in input, ring keyring.Keyring, tokenKey crypto.Signer) (keyring.Keyring, choice, error) {
	var chosen choice
	subject, err := in.subject()
	if err != nil {
		return ring, chosen, err
	}
	chosen.ancestors, err = ancestors(in.env, in.name(), in.ca.Spec.IssuerRef)
	if err != nil {
		return ring, chosen, err
	}
	prepared, err := prepare(in, subject)
	if err != nil {
		return ring, chosen, err
	}
	inputs := prepared.Inputs(in.keyInputs(tokenKey))
	ring, err = adopt(in, ring, inputs, prepared.Request().Subject, prepared.Issuer())
	if err != nil {
		return ring, chosen, err
	}

	cause := outdated(in, ring, ring.Active, prepared, inputs)
	switch {
	case cause == "":
		ring = keepActive(in, ring)
	case ring.Next != nil && outdated(in, ring, ring.Next, prepared, inputs) == "":
		ring = keepNext(in, ring)
	case rotation.MustDefer(ring, in.forRotation(nil)):
		chosen.deferred = true
	default:
		g, usedSerials, err := sign(in, ring, prepared, inputs, tokenKey)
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

func prepare(in input, subject dn.Name) (*signing.Prepared, error) {
	spec := &in.ca.Spec
	template := cmp.Or(spec.Template, issuer.CA)
	if spec.IssuerRef == nil {
		template = cmp.Or(spec.Template, issuer.RootCA)
	}
	prepared, err := signing.Prepare(signing.Spec{
		Namespace:   in.ca.Namespace,
		IssuerRef:   spec.IssuerRef,
		Template:    template,
		Overrides:   spec.Overrides,
		RenewBefore: spec.RenewBefore,
		Request:     issuer.Request{Subject: subject},
	}, in.env, in.now, in.report)
	if err != nil {
		return nil, err
	}
	if !prepared.Request().Template.IsCA() {
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.template: %q, with these overrides, is not a CA; use root_ca, ca or a template based on one, and keep basicConstraints", template)
	}
	return prepared, nil
}

// sign returns a new generation, and the fixed serials that are then used up.
func sign(in input, ring keyring.Keyring, prepared *signing.Prepared, inputs string, tokenKey crypto.Signer) (*keyring.Generation, []string, error) {
	key, err := existingKey(in, ring, tokenKey)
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
	c, usedSerials, err := prepared.Sign(key, ring.UsedSerials, in.now)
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
func existingKey(in input, ring keyring.Keyring, tokenKey crypto.Signer) (crypto.Signer, error) {
	old := ring.Active
	if old == nil {
		return tokenKey, nil
	}
	if tokenKey != nil {
		if keys.Equal(tokenKey.Public(), old.Certificate().PublicKey) && in.issuers.isCompromised(old) {
			return nil, plan.Problemf(v1.ReasonRevoked, "spec.privateKey.pkcs11: its key was revoked as compromised; name another key")
		}
		return tokenKey, nil
	}
	mustChangeKey := old.Rotate != in.rotateValue(ring) || in.issuers.isRevoked(old) || !in.allowsKeyOf(old)
	if old.Recertify && !mustChangeKey {
		return old.StoredKey(), nil
	}
	return nil, nil
}
