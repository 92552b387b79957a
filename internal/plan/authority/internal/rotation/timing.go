package rotation

import (
	"cmp"
	"math"
	"time"

	"k8s.io/utils/ptr"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/podwait"
)

const (
	defaultPropagation = 24 * time.Hour
	defaultOverlap     = 30 * 24 * time.Hour
)

// Timing is the durations of an authority's spec. They are read at every step,
// so that shortening one takes effect on a rotation under way.
type Timing struct {
	Propagation, Overlap, RenewBefore time.Duration
	Pods                              podwait.Spec
}

// TimingOf reads a spec. Its error starts with a path below spec. A duration that cannot be
// read has its default.
func TimingOf(spec *v1.CertificateAuthoritySpec) (Timing, error) {
	waits := ptr.Deref(spec.Rotation, v1.AuthorityRotation{})
	propagation, propagationErr := plan.ParseDuration("rotation.propagation", waits.Propagation, defaultPropagation)
	overlap, overlapErr := plan.ParseDuration("rotation.overlap", waits.Overlap, defaultOverlap)
	pods, podsErr := podwait.SpecOf(waits.Pods)
	renewBefore, renewErr := plan.ParseDuration("renewBefore", spec.RenewBefore, 0)
	return Timing{Propagation: propagation, Overlap: overlap, RenewBefore: renewBefore, Pods: pods}, cmp.Or(propagationErr, overlapErr, podsErr, renewErr)
}

// IsEmergency reports whether both waits are zero, which means that the keys were stolen.
func (t Timing) IsEmergency() bool { return t.Propagation == 0 && t.Overlap == 0 }

// Propagations returns some multiple of the propagation, or the longest time that there is.
func (t Timing) Propagations(n int64) time.Duration {
	return time.Duration(n * min(int64(t.Propagation), math.MaxInt64/n))
}

// patience is how long Reissuing waits for authorities in other namespaces. An authority that
// publishes its CRL first takes a propagation, and so may an authority below that.
func (t Timing) patience() time.Duration { return t.Propagations(3) }

// overlapFor stretches the overlap for a dependant that sets a longer propagation,
// whose workloads may go on presenting the old certificates for that long.
func (t Timing) overlapFor(propagation time.Duration) time.Duration {
	if t.Overlap == 0 || propagation <= t.Propagation {
		return t.Overlap
	}
	return max(t.Overlap, propagation)
}

// propagation returns how long the next generation must be known before it signs,
// unless a dependant sets a longer time.
func (in Input) propagation(ring keyring.Keyring) (wait time.Duration, needed bool) {
	switch {
	case in.Timing.IsEmergency():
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
	if longest := longestPublishing(ring); longest < propagation {
		propagation = longest
		in.Report.Warn("spec.rotation.propagation: the certificate ends too soon for it, so it is cut to %s; choose a longer validity or a shorter propagation", duration.Format(propagation))
	}
	return ring.Next.Published.Add(propagation)
}

// longestPublishing is half of what is left once every dependant has learnt of the
// next generation: near the end, trusting the new and leaving the old share the time.
func longestPublishing(ring keyring.Keyring) time.Duration {
	published := ring.Next.Published
	return min(ring.Active.NotAfter().Sub(published), ring.Next.NotAfter().Sub(published)) / 2
}

// overlapEnd is when a generation that its dependants have left is removed. No
// overlap at all ends every hold too.
func overlapEnd(g *keyring.Generation, overlap time.Duration) time.Time {
	end := g.Moved.Add(overlap)
	if overlap > 0 && g.HeldUntil.After(end) {
		return g.HeldUntil
	}
	return end
}
