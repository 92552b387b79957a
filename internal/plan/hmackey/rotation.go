package hmackey

import (
	"fmt"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/plan"
)

// This file is the state machine of "HMAC keys" in docs/rotation.md.
//
//	state       in the keyring  it ends when                          and writes
//	(at rest)   only Current    the annotation or the schedule asks   Next
//	Publishing  Next            propagation has passed                Next as Current, Current in Previous
//	Retiring    Previous        overlap has passed                    the key's removal

// maxPrevious bounds keys.json, and the work of verifying against all of it.
const maxPrevious = 100

// advance takes every step whose time has come.
func advance(in input, ring keyring, t timing) keyring {
	ring = start(in, ring, t)
	// First to make room, and then for a key that gets no overlap at all.
	ring = retiring(in, ring, t)
	ring = publishing(in, ring, t)
	ring = retiring(in, ring, t)
	in.report.RequeueAt(renewalTime(ring, t))
	return ring
}

// start makes a next key. One that it displaces has signed nothing.
func start(in input, ring keyring, t timing) keyring {
	scheduled := renewalTime(ring, t)
	due := !scheduled.IsZero() && !in.now.Before(scheduled)
	if !ring.IsAsked(in.object) && !due {
		return ring
	}
	ring.Next = in.generate()
	ring.Rotations = ring.With(ring.InForce(in.object))
	in.report.Event(string(v1.Publishing), "Publishing key %s; it will sign in %s", ring.Next.ID, duration.Format(t.propagation))
	return ring
}

// publishing lets the next key sign once its propagation has passed.
func publishing(in input, ring keyring, t timing) keyring {
	if ring.Next == nil {
		return ring
	}
	if end := ring.Next.Created.Add(t.propagation); in.now.Before(end) {
		in.report.RequeueAt(end)
		return ring
	}
	if len(ring.Previous) >= maxPrevious {
		return ring
	}
	old := *ring.Current
	ring = ring.withPrevious(old, in.now)
	ring.Current = ring.Next
	ring.Next = nil
	in.report.Event(string(v1.Reissuing), "Key %s now signs; %s is accepted for %s more", ring.Current.ID, old.ID, duration.Format(t.overlap))
	return ring
}

// retiring removes each previous key at the end of its overlap.
func retiring(in input, ring keyring, t timing) keyring {
	var kept []*key
	for _, k := range ring.Previous {
		end := k.Replaced.Add(t.overlap)
		if !in.now.Before(end) {
			in.report.Event(plan.EventRetired, "Retired key %s", k.ID)
			continue
		}
		in.report.RequeueAt(end)
		kept = append(kept, k)
	}
	ring.Previous = kept
	return ring
}

// renewalTime is when the schedule asks for a next key. It is zero if there is
// no schedule, or a next key already.
func renewalTime(ring keyring, t timing) time.Time {
	if t.every == 0 || ring.Next != nil {
		return time.Time{}
	}
	return ring.Current.Created.Add(t.every)
}

// rotationStatus returns nil at rest.
func rotationStatus(ring keyring, t timing) *v1.RotationStatus {
	status := &v1.RotationStatus{Phase: v1.Publishing, RetiringKeys: int32(len(ring.Previous))}
	switch {
	case ring.Next != nil && len(ring.Previous) >= maxPrevious:
		status.WaitingFor = fmt.Sprintf("one of %d old keys to retire", maxPrevious)
	case ring.Next != nil:
		status.WaitingFor = "propagation"
		status.Until = plan.StatusTime(ring.Next.Created.Add(t.propagation))
	case len(ring.Previous) > 0:
		status.Phase = v1.Retiring
		status.WaitingFor = "overlap"
		status.Until = plan.StatusTime(ring.Previous[0].Replaced.Add(t.overlap))
	default:
		return nil
	}
	return status
}
