package authority

import (
	"slices"
	"time"

	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

// maxLastCRLsSize keeps a Secret that is full in every other way under 1 MiB.
const maxLastCRLsSize = 192 << 10

// keepLastCRLs lets a revocation outlive the key that signed the certificate. As
// that key leaves, it signs a CRL and a responder that last as long as it would have.
//
// A key that has nothing to report leaves nothing behind. A CRL that can never be
// replaced would vouch for whatever is revoked later.
func keepLastCRLs(in input, ring keyring.Keyring) keyring.Keyring {
	ring.LastCRLs = slices.DeleteFunc(slices.Clone(ring.LastCRLs), func(last keyring.LastCRL) bool {
		return ring.HasID(last.ID) || !in.report.IsAhead(last.NotAfter)
	})
	for _, g := range departed(ring) {
		entries := slices.DeleteFunc(slices.Clone(ring.Revoked), func(e revocation.Entry) bool { return !mayHaveSigned(g, e) })
		if len(entries) > 0 && !neverSigned(in, ring, g) && !ring.HasID(g.ID()) && in.report.IsAhead(g.NotAfter()) {
			ring = signLastCRL(in, ring, g, entries)
		}
	}

	size := 0
	for i, last := range slices.Backward(ring.LastCRLs) {
		size += ring.SizeOf(last)
		if size > maxLastCRLsSize {
			in.report.Event(plan.EventRepaired, "Dropped the last CRL %s for want of room; revoke that key's certificate at its issuer, if it has one", last.ID)
			ring.LastCRLs = slices.Delete(ring.LastCRLs, i, i+1)
		}
	}
	return ring
}

// signLastCRL has a generation that is leaving the keyring sign a CRL and a responder, as far as
// it can.
func signLastCRL(in input, ring keyring.Keyring, g *keyring.Generation, entries []revocation.Entry) keyring.Keyring {
	var err error
	if g.HasKey() && signsCRLs(g) {
		ring, err = signCRL(in, ring, g, entries, g.NotAfter().Sub(in.now.Truncate(time.Second)))
	}
	if g.HasKey() && err == nil {
		ring, err = issueResponder(in, ring, g, g.NotAfter())
	}
	if plan.IsProblem(err) {
		// The key must leave all the same. What it signed before serves while it lasts.
		in.report.Event(plan.EventRepaired, "Serial %s could not sign its last CRL: %v", g.Serial(), err)
	} else {
		in.report.Fail(err)
	}
	if ring.CRL(g.ID()) == nil && !g.HasKey() {
		return ring
	}
	ring.LastCRLs = slices.DeleteFunc(ring.LastCRLs, func(last keyring.LastCRL) bool { return last.ID == g.ID() })
	ring.LastCRLs = append(ring.LastCRLs, keyring.LastCRL{ID: g.ID(), Certificate: string(cert.PEM(g.Certificate())), NotAfter: g.NotAfter().UTC()})
	return ring
}
