package plan

import (
	"fmt"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
)

const (
	defaultHMACPropagation = 10 * time.Minute
	defaultHMACOverlap     = 24 * time.Hour
	// maxPrevious bounds keys.json, and the work of verifying against all of it.
	maxPrevious = 100
)

// hmacPace is spec.rotation. every is zero if there is no schedule.
type hmacPace struct{ every, propagation, overlap time.Duration }

func hmacPaceOf(spec *v1.HMACRotation) (p hmacPace, err error) {
	if spec == nil {
		spec = &v1.HMACRotation{}
	}
	p.every, err = parseDuration("rotation.every", spec.Every, 0)
	if err != nil {
		return p, err
	}
	p.propagation, err = parseDuration("rotation.propagation", spec.Propagation, defaultHMACPropagation)
	if err != nil {
		return p, err
	}
	p.overlap, err = parseDuration("rotation.overlap", spec.Overlap, defaultHMACOverlap)
	return p, err
}

// rotate takes every step of a rotation whose time has come.
func (d *hmacDecision) rotate() error {
	ring := d.ring
	ring.Previous = slices.DeleteFunc(ring.Previous, func(k *hmacKey) bool { return k.secret == nil })
	if ring.Next != nil && ring.Next.secret == nil {
		ring.Next = d.generate() // It has signed nothing, so another will do.
		d.event(EventRepaired, "Publishing key %s in place of a next key that Secret %s had lost", ring.Next.ID, d.secret.Name)
	}
	pace, err := hmacPaceOf(d.Spec.Rotation)
	if err != nil {
		return invalid(err)
	}
	d.warnOfOverlap(pace.propagation, pace.overlap)

	value := rotateValue(d, ring.Rotate)
	if value != ring.Rotate || pace.every > 0 && ring.Next == nil && d.reached(ring.Current.Created.Add(pace.every)) {
		ring.Next, ring.Rotate = d.generate(), value
		d.event(string(v1.Publishing), "Publishing key %s; it will sign in %s", ring.Next.ID, duration.Format(pace.propagation))
	}
	d.retire(pace.overlap)
	if old := ring.Current; ring.Next != nil && d.reached(ring.Next.Created.Add(pace.propagation)) && len(ring.Previous) < maxPrevious {
		ring.demote(old, d.now)
		ring.Current, ring.Next = ring.Next, nil
		d.event(string(v1.Reissuing), "Key %s now signs; %s is accepted for %s more", ring.Current.ID, old.ID, duration.Format(pace.overlap))
		d.retire(pace.overlap)
	}
	d.describeRotation(pace)
	return nil
}

func (d *hmacDecision) retire(overlap time.Duration) {
	d.ring.Previous = slices.DeleteFunc(d.ring.Previous, func(k *hmacKey) bool {
		over := d.reached(k.Replaced.Add(overlap))
		if over {
			d.event(EventRetired, "Retired key %s", k.ID)
		}
		return over
	})
}

func (d *hmacDecision) describeRotation(pace hmacPace) {
	ring := d.ring
	if due := ring.Current.Created.Add(pace.every); pace.every > 0 && ring.Next == nil {
		d.status.RenewalTime = statusTime(due)
		d.wakeAt(due)
	}
	s := &v1.RotationStatus{Phase: v1.Publishing, RetiringKeys: int32(len(ring.Previous))}
	switch {
	case ring.Next != nil && len(ring.Previous) >= maxPrevious:
		s.WaitingFor = fmt.Sprintf("one of %d old keys to retire", maxPrevious)
	case ring.Next != nil:
		s.WaitingFor, s.Until = "propagation", statusTime(ring.Next.Created.Add(pace.propagation))
	case len(ring.Previous) > 0:
		s.Phase, s.WaitingFor, s.Until = v1.Retiring, "overlap", statusTime(ring.Previous[0].Replaced.Add(pace.overlap))
	default:
		return
	}
	d.status.Rotation = s
}
