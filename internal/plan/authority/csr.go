package authority

import (
	"crypto"
	"crypto/x509/pkix"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/keys"
)

// caExtensions ask for CA:TRUE and for digitalSignature, keyCertSign and cRLSign,
// for the sake of signers that copy a CSR's extensions.
var caExtensions = []pkix.Extension{
	{Id: oid.BasicConstraints, Critical: true, Value: []byte{0x30, 0x03, 0x01, 0x01, 0xff}},
	{Id: oid.KeyUsage, Critical: true, Value: []byte{0x03, 0x02, 0x01, 0x86}},
}

// requestCertificate keeps a pending key, and a CSR for it, that match the spec.
func requestCertificate(in input, ring keyring.Keyring, subject dn.Name, inputs string, namedKey crypto.Signer) (keyring.Keyring, error) {
	if active := ring.Active; active != nil && (!active.HasKey() || active.Superseded) {
		// What it signed stays trusted, unless it has retired.
		ring.Next = nil
		ring = ring.WithoutActive().WithoutRetired()
	}
	old, rotate := ring.Pending, in.rotateValue(ring)
	if old != nil && old.Inputs == inputs && old.Rotate == rotate {
		return ring, nil
	}
	key, created, err := keyToRequest(in, old, rotate, namedKey)
	if err != nil {
		return ring, err
	}
	request, err := csr.Builder{Subject: subject, Extensions: caExtensions}.Sign(key)
	if err != nil {
		return ring, plan.Problemf(v1.ReasonKeyUnavailable, "spec.privateKey: %v", err).WithRetry()
	}
	pending := &keyring.Pending{CSR: string(request.PEM()), Inputs: inputs, Rotate: rotate, Created: created, Named: namedKey != nil}
	if err := pending.SetKey(key); err != nil {
		return ring, err
	}

	if old != nil {
		ring.FormerKeys = managed.Remember(ring.FormerKeys, old.KeyID())
	}
	ring.Pending = pending
	ring.Rotations = ring.With(rotate)
	in.report.Event(v1.ReasonAwaitingCertificate, "Put a request for key %s in status.csr", pending.KeyID())
	return acceptLoss(in, ring), nil
}

// keyToRequest returns the key for a new CSR, and when it was generated. A
// corrected subject keeps the old key, in case its CSR has been signed already.
func keyToRequest(in input, old *keyring.Pending, rotate string, namedKey crypto.Signer) (crypto.Signer, time.Time, error) {
	if namedKey != nil {
		return namedKey, time.Time{}, nil
	}
	if old != nil && !old.Named && old.Rotate == rotate && keys.AlgorithmOf(old.Key().Public()) == in.algorithm() {
		return old.Key(), old.Created, nil
	}
	key, err := in.env.NewKey(in.algorithm())
	return key, in.now.UTC(), err
}

// dropPending withdraws status.csr. Its key goes too, unless a generation has it.
func dropPending(in input, ring keyring.Keyring) keyring.Keyring {
	if ring.Pending == nil {
		return ring
	}
	keyID := ring.Pending.KeyID()
	ring.Pending = nil
	if !ring.Knows(keyID) {
		ring.FormerKeys = managed.Remember(ring.FormerKeys, keyID)
		in.report.Event(plan.EventRetired, "Dropped key %s, which awaited a certificate and is no longer needed", keyID)
	}
	return ring
}
