package rotation

import (
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
)

const (
	defaultPropagation = 24 * time.Hour
	defaultOverlap     = 30 * 24 * time.Hour
)

// Timing is the durations of an authority's spec. They are read at every step,
// so that shortening one takes effect on a rotation under way.
type Timing struct{ Propagation, Overlap, RenewBefore time.Duration }

// TimingOf reads a spec. Its error starts with a path below spec, and comes with
// the durations that were read before it.
func TimingOf(spec *v1.CertificateAuthoritySpec) (Timing, error) {
	var waits v1.AuthorityRotation
	if spec.Rotation != nil {
		waits = *spec.Rotation
	}
	var t Timing
	var err error
	t.Propagation, err = plan.ParseDuration("rotation.propagation", waits.Propagation, defaultPropagation)
	if err != nil {
		return t, err
	}
	t.Overlap, err = plan.ParseDuration("rotation.overlap", waits.Overlap, defaultOverlap)
	if err != nil {
		return t, err
	}
	t.RenewBefore, err = plan.ParseDuration("renewBefore", spec.RenewBefore, 0)
	return t, err
}

// propagation returns how long the next generation must be known before it signs.
func (in Input) propagation(ring keyring.Keyring) (wait time.Duration, needed bool) {
	switch {
	case ring.Next.NewRoot:
		return in.Timing.Propagation, true
	case in.DistributesCRLs && ring.Next.ID() != ring.Active.ID():
		// A verifier that reads ca.crl rejects a key for which it has no CRL yet.
		return in.CRLPropagation, true
	}
	return 0, false
}

// propagationEnd is when a generation that every dependant has learnt of may sign.
func (in Input) propagationEnd(ring keyring.Keyring, propagation time.Duration) time.Time {
	published := ring.Next.Published
	left := min(ring.Active.NotAfter().Sub(published), ring.Next.NotAfter().Sub(published))
	// Too near the end for both, trusting the new and leaving the old share the time.
	if left/2 < propagation {
		propagation = left / 2
		in.Report.Warn("spec.rotation.propagation: the certificate ends too soon for it, so it is cut to %s; choose a longer validity or a shorter propagation", duration.Format(propagation))
	}
	return published.Add(propagation)
}

// overlapEnd is when a generation that its dependants have left is removed. No
// overlap at all means that its key was stolen, which ends every hold.
func (in Input) overlapEnd(g *keyring.Generation) time.Time {
	end := g.Moved.Add(in.Timing.Overlap)
	if in.Timing.Overlap > 0 && g.HeldUntil.After(end) {
		return g.HeldUntil
	}
	return end
}
