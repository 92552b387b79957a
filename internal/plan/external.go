package plan

import (
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/oid"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

// pending is a key whose CSR is out for signing.
type pending struct {
	CSR    string `json:"csr"`
	Inputs string `json:"inputs"`
	Rotate string `json:"rotate,omitempty"`
	// Created is when the key was generated; zero for a key in a token.
	Created time.Time `json:"created,omitzero"`
	// InToken is set when the key is the one in spec.privateKey.pkcs11.
	InToken bool `json:"inToken,omitempty"`

	key    crypto.Signer
	keyPEM []byte
}

func (p *pending) load(keyPEM []byte) bool {
	request, err := csr.ParseUnverified([]byte(p.CSR))
	if err != nil {
		return false
	}
	if p.InToken {
		p.key = unopened{request.PublicKey()}
		return true
	}
	p.keyPEM = keyPEM
	p.key, err = keys.ParsePrivate(keyPEM, nil)
	return err == nil && keys.Equal(p.key.Public(), request.PublicKey())
}

// caRequest asks for CA:TRUE and for digitalSignature, keyCertSign and cRLSign,
// for the sake of signers that copy a CSR's extensions.
var caRequest = []pkix.Extension{
	{Id: oid.BasicConstraints, Critical: true, Value: []byte{0x30, 0x03, 0x01, 0x01, 0xff}},
	{Id: oid.KeyUsage, Critical: true, Value: []byte{0x03, 0x02, 0x01, 0x86}},
}

func (d *authorityDecision) succeedExternally(token crypto.Signer) error {
	subject, err := d.subject()
	if err != nil {
		return err
	}
	inputs := digest(issuerExternal, string(subject.DER()), d.keyInputs(token))
	if err := d.adopt(inputs, subject); err != nil {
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
	if p := d.ring.Pending; p != nil {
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

// requestCertificate keeps a key and a CSR that match the spec. A corrected
// subject keeps the key, in case its first CSR has been signed already.
func (d *authorityDecision) requestCertificate(subject dn.Name, inputs string, token crypto.Signer) (err error) {
	old := d.ring.Pending
	if old != nil && old.Inputs == inputs && old.Rotate == d.rotate() {
		return nil
	}
	p := &pending{Inputs: inputs, Rotate: d.rotate(), InToken: token != nil, key: token}
	if token == nil {
		p.Created = d.now.UTC()
		if old != nil && !old.InToken && old.Rotate == p.Rotate && keys.AlgorithmOf(old.key.Public()) == d.algorithm() {
			p.key, p.Created = old.key, old.Created
		} else if p.key, err = d.world.NewKey(d.algorithm()); err != nil {
			return err
		}
		if p.keyPEM, err = keys.PrivatePEM(p.key, keys.PKCS8); err != nil {
			return err
		}
	}
	request, err := csr.Builder{Subject: subject, Extensions: caRequest}.Sign(p.key)
	if err != nil {
		return problem(v1.ReasonKeyUnavailable, "spec.privateKey: %v", err).retried()
	}
	p.CSR = string(request.PEM())
	if old != nil {
		d.ring.FormerKeys = remember(d.ring.FormerKeys, keyID(old.key.Public()))
	}
	if g := d.ring.Active; g != nil && !g.hasKey() {
		d.ring.Active, d.ring.Next, d.ring.Retiring = nil, nil, append(d.ring.Retiring, g)
		delete(d.ring.data, privateKeyKey)
	}
	if d.recovering && d.Status.KeyID != "" {
		d.ring.FormerKeys = remember(d.ring.FormerKeys, d.Status.KeyID)
	}
	d.ring.Pending, d.ring.Rotate = p, p.Rotate
	d.event(v1.ReasonAwaitingCertificate, "Put a request for key %s in status.csr", keyID(p.key.Public()))
	return nil
}

func (d *authorityDecision) dropPending() {
	p := d.ring.Pending
	if p == nil {
		return
	}
	id := keyID(p.key.Public())
	if d.ring.Pending = nil; !d.ring.knows(id) {
		d.ring.FormerKeys = remember(d.ring.FormerKeys, id)
		d.event(EventRetired, "Dropped key %s, which awaited a certificate and is no longer needed", id)
	}
}
