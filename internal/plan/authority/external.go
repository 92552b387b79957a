package authority

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
)

// chooseExternal is [chooseCertificate] for spec.external.
func chooseExternal(in input, ring keyring.Keyring, namedKey crypto.Signer) (keyring.Keyring, choice, error) {
	var chosen choice
	subject, err := in.subject()
	if err != nil {
		return ring, chosen, err
	}
	inputs := managed.Digest(hierarchy.External, string(subject.DER()), in.keyInputs(namedKey))
	ring, err = adopt(in, ring, namedKey, inputs, subject, nil)
	if err != nil {
		return ring, chosen, err
	}
	// A bad chain is reported last, since it must not keep a CSR from being made.
	supplied, chainErr := readChain(in, ring)
	if supplied != nil {
		ring, chosen.deferred = offer(in, ring, supplied, "spec.external.chain brought it")
	}

	latest := cmp.Or(ring.Next, ring.Active)
	matchesSpec := latest != nil && latest.HasKey() && latest.Flaw == nil && !latest.Superseded && latest.Inputs == inputs
	if matchesSpec {
		chosen.renewal = issuer.RenewalTime(latest.Certificate(), latest.Created, in.timing.RenewBefore)
		if latest.Rotate == in.rotateValue(ring) && in.report.IsAhead(chosen.renewal) {
			return dropPending(in, ring), chosen, chainErr
		}
	}

	ring, err = requestCertificate(in, ring, subject, inputs, namedKey)
	if err != nil {
		return ring, chosen, err
	}
	chosen.csrOutstanding = true
	if chainErr != nil {
		return ring, chosen, chainErr
	}
	const remedy = "have status.csr signed, and put the result with the certificates above it in spec.external.chain"
	if !matchesSpec || !in.now.Before(latest.NotAfter()) {
		return ring, chosen, plan.Problemf(v1.ReasonAwaitingCertificate, "spec.external.chain: %s", remedy)
	}
	chosen.awaitsSuccessor = true
	in.report.Warn("spec.external.chain: the next key awaits its certificate, and the present one signs until %s; %s", plan.Timestamp(latest.NotAfter()), remedy)
	return ring, chosen, nil
}

// readChain returns spec.external.chain as a generation, or nil if the field is empty. The chain
// must be for the pending key, or for the key of the active or the next generation.
func readChain(in input, ring keyring.Keyring) (*keyring.Generation, error) {
	if in.ca.Spec.External.Chain == "" {
		return nil, nil
	}
	invalid := func(cause string) error {
		return plan.Problemf(v1.ReasonInvalidImport, "spec.external.chain: %s", cause)
	}
	pool, err := cert.ParseAll([]byte(in.ca.Spec.External.Chain))
	if err != nil {
		return nil, invalid(err.Error())
	}
	held, found := certifiedKey(in, ring, pool)
	switch {
	case !found && ring.KeyID() == "":
		return nil, invalid("it is for a key that this authority does not have; restore the authority's Secret, or have status.csr signed")
	case !found:
		return nil, invalid("none of its certificates is for the authority's key; supply the one that was issued for status.csr")
	}
	if ring.RetiredKeys.Has(plan.KeyID(held.key.Public())) {
		return nil, nil // It is as good as empty, and status.csr has the remedy.
	}
	chain, err := chainFor(held.key, pool)
	if err != nil {
		return nil, invalid(err.Error())
	}
	g, err := newGeneration(in, ring, chain, held.key, held.inputs)
	if err != nil {
		return nil, err
	}
	if !in.now.Before(g.NotAfter()) {
		return nil, invalid("it expired at " + plan.Timestamp(g.NotAfter()) + "; have status.csr signed, and supply the result")
	}
	g.Rotate = held.rotate
	g.KeyCreated = held.created
	return g, nil
}

// A heldKey is a key of the keyring, with what it was made for.
type heldKey struct {
	key            crypto.Signer
	named          bool
	inputs, rotate string
	created        time.Time
}

// certifiedKey finds the key that some certificates are for, the newest first.
func certifiedKey(in input, ring keyring.Keyring, pool []*x509.Certificate) (heldKey, bool) {
	var candidates []heldKey
	// A pending key may have a certificate already, which is not the one awaited.
	if p := ring.Pending; p != nil && !isActiveOrNext(ring, keyring.CertificateFor(p.Key().Public(), pool)) {
		candidates = append(candidates, heldKey{key: p.Key(), named: p.Named, inputs: p.Inputs, rotate: p.Rotate, created: p.Created})
	}
	for _, g := range []*keyring.Generation{ring.Next, ring.Active} {
		if g == nil || !g.HasKey() {
			continue
		}
		held := heldKey{key: keyring.PublicOnly(g.Certificate().PublicKey), named: true, inputs: g.Inputs, rotate: g.Rotate}
		if g.Location.IsSecret() {
			held.key, held.named, held.created = g.Key().InSecret, false, g.KeyCreated
		}
		candidates = append(candidates, held)
	}
	wantsNamed := !in.location().IsSecret()
	for _, held := range candidates {
		if held.named == wantsNamed && keyring.CertificateFor(held.key.Public(), pool) != nil {
			return held, true
		}
	}
	return heldKey{}, false
}

func isActiveOrNext(ring keyring.Keyring, c *x509.Certificate) bool {
	is := func(g *keyring.Generation) bool { return g != nil && g.Certificate().Equal(c) }
	return is(ring.Active) || is(ring.Next)
}
