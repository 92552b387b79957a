package plan

import (
	"crypto"
	"crypto/x509/pkix"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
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
		p.keyPEM, err = keys.PrivatePEM(p.key, keys.PKCS8)
		if err != nil {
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
	}
	d.acceptLoss()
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
	d.ring.Pending = nil
	if !d.ring.knows(id) {
		d.ring.FormerKeys = remember(d.ring.FormerKeys, id)
		d.event(EventRetired, "Dropped key %s, which awaited a certificate and is no longer needed", id)
	}
}
