package hmackey

import (
	"cmp"
	"fmt"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/podwait"
)

// This file is the state machine of "HMAC keys" in docs/rotation.md.
//
//	state       in the keyring  it ends when                          and writes
//	(at rest)   only Current    the annotation or the schedule asks   Next
//	Publishing  Next            propagation has passed, and old pods  Next as Current, Current in Previous
//	                            have gone
//	Retiring    Previous, InUse old pods have gone                    Replaced
//	            Previous        overlap has passed                    the key's removal

// maxPrevious bounds keys.json, and the work of verifying against all of it.
const maxPrevious = 100

// advance takes every step whose time has come. The status is nil at rest.
func advance(in input, ring keyring, t timing) (keyring, *v1.RotationStatus) {
	ring.PodsLeftBehind = in.gate(t).StillLeftBehind(ring.PodsLeftBehind)
	ring = start(in, ring, t)
	ring, signers := awaitSigners(in, ring, t)
	// First to make room, and then for a key that gets no overlap at all.
	ring = retiring(in, ring, t)
	ring, verifiers := publishing(in, ring, t)
	ring = retiring(in, ring, t)
	in.report.RequeueAt(renewalTime(ring, t))
	return ring, rotationStatus(ring, t, verifiers, signers)
}

func (in input) gate(t timing) podwait.Gate {
	return podwait.Gate{Spec: t.pods, Owner: hierarchy.ID{Kind: v1.KindHMACKey, Name: in.owner}, Now: in.now, Report: in.report}
}

// start makes a next key if the annotation or the schedule asks for a rotation. An earlier next
// key is dropped, since it has signed nothing.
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

// publishing lets the next key sign once its propagation has passed, and no pod is
// left that does not know it.
func publishing(in input, ring keyring, t timing) (keyring, podwait.Verdict) {
	var pods podwait.Verdict
	if ring.Next == nil || in.report.IsAhead(ring.Next.Created.Add(t.propagation)) {
		return ring, pods
	}
	if len(ring.Previous) >= maxPrevious {
		return ring, pods
	}
	next := ring.Next
	switch {
	case t.isEmergency():
	case next.unsaved && in.gate(t).HasPods():
		return ring, podwait.Verdict{WaitingFor: podwait.OldPods}
	default:
		pods = in.gate(t).Check(podwait.Phase{Budget: next.Pods})
	}
	if pods.WaitingFor != "" {
		next.Pods = pods.Budget
		return ring, pods
	}

	old := ring.Current
	if pods.HasPods {
		old.InUse, old.Pods = true, pods.Budget
	}
	ring = ring.withPrevious(old, in.now)
	next.Pods = podwait.Budget{}
	ring.Current = next
	ring.Next = nil
	ring.PodsLeftBehind = plan.Later(ring.PodsLeftBehind, pods.LeftBehind)
	in.report.Event(string(v1.Reissuing), "Key %s now signs; %s is accepted for %s more", ring.Current.ID, old.ID, duration.Format(t.overlap))
	return ring, pods
}

// awaitSigners starts the overlap of each previous key that no pod signs with any
// more. The verdict is that on the latest.
func awaitSigners(in input, ring keyring, t timing) (keyring, podwait.Verdict) {
	var latest podwait.Verdict
	for i, k := range ring.Previous {
		if !k.InUse {
			continue
		}
		var pods podwait.Verdict
		if !t.isEmergency() {
			pods = in.gate(t).Check(podwait.Phase{Budget: k.Pods})
		}
		if i == 0 {
			latest = pods
		}
		k.Pods = pods.Budget
		if pods.WaitingFor == "" {
			k.InUse, k.Pods, k.Replaced = false, podwait.Budget{}, in.now.UTC()
			ring.PodsLeftBehind = plan.Later(ring.PodsLeftBehind, pods.LeftBehind)
		}
	}
	return ring, latest
}

// retiring removes each previous key at the end of its overlap.
func retiring(in input, ring keyring, t timing) keyring {
	var kept []*key
	for _, k := range ring.Previous {
		if !in.report.IsAhead(k.Replaced.Add(t.overlap)) && !k.InUse {
			in.report.Event(plan.EventRetired, "Retired key %s", k.ID)
			continue
		}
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

// rotationStatus returns status.rotation, or nil at rest. verifiers is the verdict on the pods
// that lack the next key, and signers the verdict on the pods that still sign with the last key.
func rotationStatus(ring keyring, t timing, verifiers, signers podwait.Verdict) *v1.RotationStatus {
	status := &v1.RotationStatus{Phase: v1.Publishing, RetiringKeys: int32(len(ring.Previous))}
	switch {
	case ring.Next != nil && len(ring.Previous) >= maxPrevious:
		status.WaitingFor = fmt.Sprintf("one of %d old keys to retire", maxPrevious)
	case verifiers.WaitingFor != "":
		status.WaitingFor = verifiers.WaitingFor
		status.Until = plan.StatusTime(verifiers.Until)
	case ring.Next != nil:
		status.WaitingFor = "propagation"
		status.Until = plan.StatusTime(ring.Next.Created.Add(t.propagation))
	case len(ring.Previous) > 0 && ring.Previous[0].InUse:
		status.Phase = v1.Retiring
		status.WaitingFor = cmp.Or(signers.WaitingFor, podwait.OldPods)
		status.Until = plan.StatusTime(signers.Until)
	case len(ring.Previous) > 0:
		status.Phase = v1.Retiring
		status.WaitingFor = "overlap"
		status.Until = plan.StatusTime(ring.Previous[0].Replaced.Add(t.overlap))
	default:
		return nil
	}
	return status
}
