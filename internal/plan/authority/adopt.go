package authority

import (
	"crypto"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/keys"
)

// adopt takes on a CA that someone else put in the Secret, or whose state.json
// is gone. Its key is never replaced for differing from the spec: only its
// certificate may be. parent is nil unless an authority is to have signed it.
func adopt(in input, ring keyring.Keyring, namedKey crypto.Signer, inputs string, subject dn.Name, parent *signing.Issuer) (keyring.Keyring, error) {
	if !in.adopting && !ring.Rebuilt {
		return ring, nil
	}
	if in.adopting && ring.Pending != nil {
		ring.Pending.Rotate = in.rotateValue(ring)
	}
	g := ring.Active
	if g == nil || !g.HasKey() {
		return ring, nil
	}
	if err := checkAdoptable(in, g); err != nil {
		return ring, err
	}

	otherSubject := in.ca.Spec.Subject != "" && !cert.Subject(g.Certificate()).Equal(subject)
	g.Recertify = otherSubject || !isUnder(g, parent)
	// A renamed authority's own record knows better than the spec who signed.
	if ring.Rebuilt || isUnder(g, parent) && parent != nil {
		g.Issuer = in.issuerText()
	}
	g.Inputs = inputs
	// Naming another key in the store asks for a rotation, and is no new label for this one.
	otherNamedKey := !g.Location.IsSecret() && namedKey != nil && !keys.Equal(namedKey.Public(), g.Certificate().PublicKey)
	if g.Recertify || otherNamedKey {
		g.Inputs = ""
	}
	if in.adopting {
		ring.Rotations = ring.With(in.rotateValue(ring))
		in.report.Event(plan.EventAdopted, "Kept the key that Secret %s holds, %s", in.secretName, g.KeyID())
	} else {
		in.report.Event(plan.EventRepaired, "Rebuilt %s from the certificates in Secret %s", managed.KeyringKey, in.secretName)
	}
	g.Rotate = ring.Rotate
	return ring, nil
}

func checkAdoptable(in input, g *keyring.Generation) error {
	refuse := func(field, cause string) error {
		return plan.Problemf(v1.ReasonSecretConflict, "spec.%s: Secret %q cannot be adopted: %s", field, in.secretName, cause)
	}
	if _, _, err := g.Open(in.ctx, in.env.Keys(), in.ca.Namespace); err != nil {
		return refuse("secretName", err.Error())
	}
	if !in.allowsKeyOf(g) {
		return refuse("privateKey.algorithm", "its key is "+string(keys.AlgorithmOf(g.Certificate().PublicKey))+"; say so, and change it afterwards to rotate")
	}
	if in.issuerText() == hierarchy.SelfSigned && len(g.Chain()) > 1 {
		return refuse("issuerRef", "it holds an intermediate; name its issuer, or set external: {}")
	}
	return nil
}
