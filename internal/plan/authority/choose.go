package authority

import (
	"crypto"
	"crypto/x509"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/internal/rotation"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
)

// A choice is what [chooseCertificate] has found out on its way.
type choice struct {
	// ancestors are the authorities that issuerRef leads to, the nearest first.
	ancestors []*signing.Issuer
	// renewal is status.renewalTime.
	renewal time.Time
	// deferred is set if a rotation is due, and must wait for an old key to leave.
	deferred bool
	// csrOutstanding is set while status.csr is out for signing, and
	// awaitsSuccessor if the present key goes on signing meanwhile.
	csrOutstanding, awaitsSuccessor bool
}

// chooseCertificate makes sure that either the active generation or the next is what the spec asks
// for. So this function starts and cancels rotations.
func chooseCertificate(in input, ring keyring.Keyring) (keyring.Keyring, choice, error) {
	namedKey, err := in.namedKey()
	if err != nil {
		return ring, choice{}, err
	}
	if namedKey != nil && ring.RetiredKeys.Has(plan.KeyID(namedKey.Public())) {
		return ring, choice{}, plan.Problemf(v1.ReasonInvalidSpec, "%s: %s; %s", in.store().Field, describeRetired(ring, plan.KeyID(namedKey.Public())), in.store().NewKey)
	}
	keyIsGiven := in.ca.Spec.Import != nil || namedKey != nil
	if keyIsGiven && ring.IsAsked(in.ca) && !in.recovering {
		return ring, choice{}, plan.Problemf(v1.ReasonInvalidSpec, "metadata.annotations[%s]: this authority's key is not generated here; remove the annotation. To rotate, %s", v1.RotateAnnotation, KeySupply(in.ca, in.env.Keys().Stores))
	}

	var chosen choice
	switch {
	case in.ca.Spec.External != nil:
		return chooseExternal(in, ring, namedKey)
	case in.ca.Spec.Import != nil:
		ring, chosen, err = chooseImported(in, ring, namedKey)
	default:
		ring, chosen, err = chooseSigned(in, ring, namedKey)
	}
	if err != nil {
		return ring, chosen, err
	}
	return dropPending(in, ring), chosen, nil
}

// newGeneration makes a generation for the spec as it stands.
func newGeneration(in input, ring keyring.Keyring, chain []*x509.Certificate, key crypto.Signer, inputs string) (*keyring.Generation, error) {
	g, err := keyring.NewGeneration(chain, key, in.location(), in.now)
	if err != nil {
		return nil, err
	}
	if managed.CompromisedKeys(in.ca.Spec.CompromisedKeys).Has(g.KeyID()) {
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.compromisedKeys: it lists key %s, which is the one supplied; supply another", g.KeyID())
	}
	g.Issuer = in.issuerText()
	if parent := in.relatives.OriginOf(g).Issuer(); parent != nil {
		g.Above = parent.Above(in.ca.Namespace)
	}
	g.Inputs = inputs
	g.Rotate = in.rotateValue(ring)
	return g, nil
}

// install starts the rotation to a new generation.
func install(in input, ring keyring.Keyring, g *keyring.Generation, cause string) keyring.Keyring {
	in.report.Event(v1.ReasonIssued, "Got serial %s for key %s, valid until %s: %s", g.Serial(), g.KeyID(), plan.Timestamp(g.NotAfter()), cause)
	return rotation.Start(acknowledge(in, ring, g), g, in.issuerRoots(g))
}

// offer is [install] for a generation that was signed elsewhere, and that the
// keyring may have already. It reports whether the rotation was deferred.
func offer(in input, ring keyring.Keyring, g *keyring.Generation, cause string) (keyring.Keyring, bool) {
	refresh := func(held *keyring.Generation) {
		held.Issuer = g.Issuer
		held.Inputs = g.Inputs
		held.Rotate = g.Rotate
		held.RestoreKey(g)
	}
	switch {
	case ring.Active == nil:
		return install(in, ring, g, "it is the first"), false
	case ring.Active.ChainPEM == g.ChainPEM:
		refresh(ring.Active)
		if ring.Active.Superseded {
			// Its successor is gone, and this is what has been supplied instead.
			ring.Active.Superseded, ring.Active.RootRetired = false, false
		}
		return keepActive(in, ring), false
	case ring.Next != nil && ring.Next.ChainPEM == g.ChainPEM:
		refresh(ring.Next)
		return acknowledge(in, ring, ring.Next), false
	case rotation.MustDefer(ring, in.forRotation(ring, nil)):
		return ring, true
	}
	return install(in, ring, g, cause), false
}

// keepActive notes that the active generation is what the spec asks for, and drops any next
// generation.
func keepActive(in input, ring keyring.Keyring) keyring.Keyring {
	return rotation.Cancel(acknowledge(in, ring, ring.Active), in.report)
}

// acknowledge records that g is what the spec asks for. So it has answered the annotation, and
// made good any loss. Its key may have been given another label or credential in its store.
func acknowledge(in input, ring keyring.Keyring, g *keyring.Generation) keyring.Keyring {
	if !in.location().IsSecret() && !g.Location.IsSecret() {
		g.Location = in.location()
	}
	if ring.Pending == nil {
		ring.Rotations = ring.With(g.Rotate)
	}
	return acceptLoss(in, ring)
}
