package plan

import (
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
)

const (
	defaultPropagation = 24 * time.Hour
	defaultOverlap     = 30 * 24 * time.Hour
)

// pace holds an authority's waits. They are read from the spec at every step,
// so that shortening one takes effect on a rotation under way.
type pace struct{ propagation, overlap, renewBefore time.Duration }

func paceOf(spec *v1.CertificateAuthoritySpec) (p pace, err error) {
	var rotation v1.AuthorityRotation
	if spec.Rotation != nil {
		rotation = *spec.Rotation
	}
	p.propagation, err = parseDuration("rotation.propagation", rotation.Propagation, defaultPropagation)
	if err != nil {
		return p, err
	}
	p.overlap, err = parseDuration("rotation.overlap", rotation.Overlap, defaultOverlap)
	if err != nil {
		return p, err
	}
	p.renewBefore, err = parseDuration("renewBefore", spec.RenewBefore, 0)
	return p, err
}

func (d *authorityDecision) readPace() (err error) {
	d.pace, err = paceOf(&d.Spec)
	if err != nil {
		return invalid(err)
	}
	d.warnOfOverlap(d.pace.propagation, d.pace.overlap)
	return nil
}

func (d *decision) warnOfOverlap(propagation, overlap time.Duration) {
	if overlap < propagation {
		d.warn("spec.rotation.overlap: %s is shorter than propagation, %s, so a slow workload may use the old key after others have dropped it; raise it",
			duration.Format(overlap), duration.Format(propagation))
	}
}

// shortestPropagation lets the haste of an authority reach those below it.
func shortestPropagation(own time.Duration, above []*Signer) time.Duration {
	for _, s := range above {
		if p, err := paceOf(s.spec); err == nil {
			own = min(own, p.propagation)
		}
	}
	return own
}
