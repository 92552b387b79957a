package plan

import (
	"crypto"
	"crypto/x509"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
)

func (d *authorityDecision) succeedExternally(token crypto.Signer) error {
	subject, err := d.subject()
	if err != nil {
		return err
	}
	inputs := digest(issuerExternal, string(subject.DER()), d.keyInputs(token))
	if err := d.adopt(inputs, subject, nil); err != nil {
		return err
	}
	chainErr := d.acceptChain()

	ring, latest := d.ring, d.ring.Active
	if ring.Next != nil {
		latest = ring.Next
	}
	matches := latest != nil && latest.hasKey() && latest.Inputs == inputs
	if matches {
		d.renewal = issuer.RenewalTime(latest.certificate(), latest.Created, d.pace.renewBefore)
		if latest.Rotate == d.rotate() && !d.reached(d.renewal) {
			d.dropPending()
			return chainErr
		}
	}
	if err := d.requestCertificate(subject, inputs, token); err != nil {
		return err
	}
	// The request must be stored now even where a problem would leave the Secret alone.
	d.recovering, d.secret.adopting, ring.rebuilt = false, false, false
	const remedy = "have status.csr signed, and put the result with the certificates above it in spec.external.chain"
	switch {
	case chainErr != nil:
		return chainErr
	case !matches || !d.now.Before(latest.notAfter()):
		return problem(v1.ReasonAwaitingCertificate, "spec.external.chain: %s", remedy)
	}
	d.rotation.WaitingFor = "a certificate for status.csr"
	d.warn("spec.external.chain: the next key awaits its certificate, and the present one signs until %s; %s", stamp(latest.notAfter()), remedy)
	return nil
}

// acceptChain takes up spec.external.chain: for the pending key, or as a
// renewal for a key that already has a certificate.
func (d *authorityDecision) acceptChain() error {
	if d.Spec.External.Chain == "" {
		return nil
	}
	const format = "spec.external.chain: %v"
	pool, err := cert.ParseAll([]byte(d.Spec.External.Chain))
	if err != nil {
		return problem(v1.ReasonInvalidImport, format, err)
	}
	holder := d.holderOf(pool)
	if holder == nil {
		if d.ring.keyID() == "" {
			return problem(v1.ReasonInvalidImport, format, "it is for a key that this authority does not have; restore the authority's Secret, or have status.csr signed")
		}
		return problem(v1.ReasonInvalidImport, format, "none of its certificates is for the authority's key; supply the one that was issued for status.csr")
	}
	chain, err := chainFor(holder.key, pool)
	if err != nil {
		return problem(v1.ReasonInvalidImport, format, err)
	}
	g, err := d.generate(chain, holder.key, holder.Inputs)
	if err != nil {
		return err
	}
	if !d.now.Before(g.notAfter()) {
		return problem(v1.ReasonInvalidImport, format, "it expired at "+stamp(g.notAfter())+"; have status.csr signed, and supply the result")
	}
	g.Rotate, g.KeyCreated = holder.Rotate, holder.Created
	d.offer(g, "spec.external.chain brought it")
	return nil
}

// holderOf finds the key that the certificates are for, the newest first.
func (d *authorityDecision) holderOf(pool []*x509.Certificate) *pending {
	var held []*pending
	// A pending key may have a certificate already, which is not the one awaited.
	if p := d.ring.Pending; p != nil && !d.ring.holds(certificateFor(p.key, pool)) {
		held = append(held, p)
	}
	for _, g := range []*generation{d.ring.Next, d.ring.Active} {
		switch {
		case g == nil || !g.hasKey():
		case g.Token != nil:
			held = append(held, &pending{Inputs: g.Inputs, Rotate: g.Rotate, InToken: true, key: unopened{g.certificate().PublicKey}})
		default:
			held = append(held, &pending{Inputs: g.Inputs, Rotate: g.Rotate, Created: g.KeyCreated, key: g.key})
		}
	}
	for _, p := range held {
		if p.InToken == (d.keySpec().PKCS11 != nil) && certificateFor(p.key, pool) != nil {
			return p
		}
	}
	return nil
}
