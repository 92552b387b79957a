// Package rotation is the state machine that replaces an authority's key. This
// file has all its states and transitions, as docs/rotation.md lists them.
//
//	state       in the keyring             it ends when                           and writes
//	(at rest)   only Active                [Start] is given a new generation      Next
//	Publishing  Next, Published is zero    every dependant trusts Next's root     Next.Published
//	            Next, Published is set     propagation has passed *               Next as Active, Active in Retiring
//	Reissuing   Retiring, Moved is zero    every dependant chains through Active* Moved
//	Retiring    Retiring, Moved is set     overlap has passed, and every hold     the generation's removal
//
// A step with * also waits until no pod is left from before, or for the timeout,
// as pods.go has it.
//
// Publishing is the state of the next generation, and the other two are states of
// each replaced one. So a rotation may start while earlier ones are still ending.
// An emergency skips them all, and emergency.go follows it up.
//
// Every step takes a keyring and returns the next one. The keyring is all the
// state that there is, so a rotation resumes from the Secret at any point.
package rotation

import (
	"cmp"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
)

// Start makes g the next generation, or the active generation if it is the first. An earlier next
// generation is dropped, since it has signed nothing. issuerRoots are the roots that g's issuer
// may sign under, if an authority issued g.
func Start(ring keyring.Keyring, g *keyring.Generation, issuerRoots []string) keyring.Keyring {
	if ring.Active == nil {
		ring.Active = g
		return ring
	}
	g.NewRoot = bringsRoot(ring, g, issuerRoots)
	ring.Next = g
	return ring
}

// Cancel ends Publishing, if that is under way, by dropping the next generation.
func Cancel(ring keyring.Keyring, report *plan.Report) keyring.Keyring {
	if ring.Next != nil {
		report.Event(plan.EventRetired, "Dropped the next certificate, serial %s, which never signed and is no longer wanted", ring.Next.Serial())
	}
	ring.Next = nil
	return ring
}

// Advance takes every step whose time has come. The status is that of the latest
// rotation, and has no phase if none is under way.
func Advance(ring keyring.Keyring, in Input) (keyring.Keyring, v1.RotationStatus) {
	ring.PodsLeftBehind = in.gate().StillLeftBehind(ring.PodsLeftBehind)
	ring, status := publishing(ring, in)
	if ring.Next != nil && status.Phase == "" {
		ring = promote(ring, in)
	}
	ring = dropUntrusted(ring, in)
	ring, earlier, overlap := reissuing(ring, in)
	ring, earlier = retiring(ring, in, earlier, overlap)
	if status.Phase == "" {
		status = earlier
	}
	status.RetiringKeys = int32(len(ring.Retiring))
	return ring, status
}

// publishing takes the next generation through Publishing. It returns a status with no phase once
// that generation may sign.
func publishing(ring keyring.Keyring, in Input) (keyring.Keyring, v1.RotationStatus) {
	var ended v1.RotationStatus
	if ring.Next == nil {
		return ring, ended
	}
	active, next := ring.Active, ring.Next
	status := v1.RotationStatus{Phase: v1.Publishing}

	in.Report.RequeueAt(next.NotAfter())
	if in.isUnusable(next) {
		return ring, waitFor(status, "a usable next certificate")
	}
	if in.isUnusable(active) {
		return ring, ended // A wait would protect nothing.
	}

	var goal dependants.Goal
	if propagation, needed := in.propagation(ring); needed {
		const dependantsToLearn = "dependants to learn of the next certificate"
		if next.Unsaved {
			in.Report.Event(string(v1.Publishing), "Publishing serial %s; it will sign %s after every dependant has it", next.Serial(), duration.Format(propagation))
			return ring, waitFor(status, dependantsToLearn)
		}
		for _, root := range rootsToPublish(ring, in) {
			goal = dependants.NewGoal(in.Authority, v1.Publishing, next.Fingerprint(), root)
			count := in.count(goal, !next.Published.IsZero())
			status.Moved, status.Dependants = count.moved, count.total
			propagation = max(propagation, count.propagation)
			if !count.complete {
				return ring, waitFor(status, dependantsToLearn)
			}
		}
		if next.Published.IsZero() {
			next.Published = in.Now.UTC()
		}
		if end := in.propagationEnd(ring, propagation); in.Now.Before(end) {
			return ring, in.waitUntil(status, "propagation", end)
		}
	}

	activeIsValid := !in.Now.Before(active.NotBefore())
	if activeIsValid && in.Now.Before(next.NotBefore()) {
		return ring, in.waitUntil(status, "the next certificate to become valid", next.NotBefore())
	}
	ring, pods := awaitTrustingPods(ring, in, goal)
	if pods.WaitingFor != "" {
		return ring, in.waitUntil(status, pods.WaitingFor, pods.Until)
	}
	return ring, ended
}

// promote goes from Publishing to Reissuing: the next generation starts to sign.
func promote(ring keyring.Keyring, in Input) keyring.Keyring {
	in.Report.Event(string(v1.Reissuing), "Serial %s now signs; dependants are being reissued", ring.Next.Serial())
	return ring.WithActive(ring.Next)
}

// dropUntrusted ends Reissuing and Retiring early for the generations that no
// verifier accepts any more, or is meant to.
func dropUntrusted(ring keyring.Keyring, in Input) keyring.Keyring {
	var kept []*keyring.Generation
	excess := len(ring.Retiring) - maxRetiring
	for _, g := range ring.Retiring {
		// A revoked one keeps its CRL up to date, if there is room.
		crowds := excess > 0 && in.isUnusable(g)
		if crowds || in.Timing.IsEmergency() || ring.RetiredKeys.Has(g.KeyID()) || g.RootRetired || !in.Report.IsAhead(g.NotAfter()) {
			excess--
			in.Report.Event(plan.EventRetired, "Retired serial %s", g.Serial())
			continue
		}
		kept = append(kept, g)
	}
	ring.Retiring = kept
	return ring
}

// reissuing starts the overlap of the replaced generations once every dependant
// has left them, and returns how long that is. Its status has the counts, and a
// phase only while it waits.
func reissuing(ring keyring.Keyring, in Input) (keyring.Keyring, v1.RotationStatus, time.Duration) {
	var status v1.RotationStatus
	if len(ring.Retiring) == 0 {
		return ring, status, 0
	}
	inUse := slices.DeleteFunc(slices.Clone(ring.Retiring), func(g *keyring.Generation) bool { return !g.Moved.IsZero() })

	var count dependantCount
	goal := reissuingGoal(ring, in)
	if !hasJustPromoted(ring) {
		count = in.count(goal, len(inUse) == 0)
	}
	status.Moved, status.Dependants = count.moved, count.total
	overlap := in.Timing.overlapFor(count.propagation)
	if len(inUse) == 0 {
		return ring, status, overlap
	}
	waiting := status
	waiting.Phase = v1.Reissuing
	if !count.complete {
		return ring, waitFor(waiting, dependantsToBeReissued), overlap
	}
	latest := inUse[len(inUse)-1]
	if count.elsewhere {
		latest.WaitingElsewhere = cmp.Or(latest.WaitingElsewhere, in.Now.UTC())
		if end := latest.WaitingElsewhere.Add(in.Timing.patience()); in.Now.Before(end) {
			return ring, in.waitUntil(waiting, "authorities in other namespaces to end their own waits", end), overlap
		}
	}
	ring, pods := awaitReissuedPods(ring, in, latest, goal, count.podsSpent)
	if pods.WaitingFor != "" {
		return ring, in.waitUntil(waiting, pods.WaitingFor, pods.Until), overlap
	}
	for _, g := range inUse {
		g.Moved = in.Now.UTC()
	}
	in.Report.Event(string(v1.Retiring), "%d of %d dependants have moved; the old key stays trusted for %s", count.moved, count.total, duration.Format(overlap))
	return ring, status, overlap
}

func reissuingGoal(ring keyring.Keyring, in Input) dependants.Goal {
	return dependants.NewGoal(in.Authority, v1.Reissuing, ring.Active.Fingerprint(), "")
}

// hasJustPromoted reports whether the active generation is yet to be stored as such. Until
// it is, no dependant is counted, and so there is no telling how long the overlap is.
func hasJustPromoted(ring keyring.Keyring) bool {
	return ring.Active.Unsaved || slices.ContainsFunc(ring.Retiring, func(g *keyring.Generation) bool { return g.Unsaved })
}

const dependantsToBeReissued = "dependants to be reissued"

// retiring removes each generation at the end of its overlap, and completes the
// status that [reissuing] began.
func retiring(ring keyring.Keyring, in Input, status v1.RotationStatus, overlap time.Duration) (keyring.Keyring, v1.RotationStatus) {
	var kept []*keyring.Generation
	for _, g := range ring.Retiring {
		if g.Moved.IsZero() || hasJustPromoted(ring) || in.Report.IsAhead(overlapEnd(g, overlap)) {
			kept = append(kept, g)
		} else {
			in.Report.Event(plan.EventRetired, "Retired serial %s", g.Serial())
		}
	}
	ring.Retiring = kept

	if len(kept) == 0 {
		return ring, v1.RotationStatus{}
	}
	if status.Phase == v1.Reissuing {
		return ring, status
	}
	status.Phase = v1.Retiring
	last := kept[len(kept)-1]
	end := overlapEnd(last, overlap)
	if end.Equal(last.HeldUntil) {
		return ring, in.waitUntil(status, "certificates signed for Kubernetes' own APIs to expire", end)
	}
	return ring, in.waitUntil(status, "overlap", end)
}
