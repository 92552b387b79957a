// Package dependants decides whom a rotation waits for.
//
// Whatever holds an authority's roots or certificates is a [Dependant]. After each
// attempt to update one, its writer gives the [Tracker] a [Record]. A rotation states
// its [Goals], and the tracker answers with [Counts]. The tracker has three parts:
//
//	progress.go  counts the dependants that have met a [Goal]
//	pods.go      counts the workloads that still have pods from before a [PodGoal]
//	blocked.go   lists whatever cannot be brought up to date, for status.blocked
//
// The package has no client and no clock.
package dependants

import (
	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// A Dependant is what an attempt has left in an object below an authority. To add a
// kind of dependant, implement this interface, and add the kind to [beforeFirstAttempt].
type Dependant interface {
	// Assess compares the dependant with a goal. The tracker draws the conclusions.
	Assess(goal Goal) Assessment
}

// beforeFirstAttempt returns what the tracker assumes of a dependant that it has only seen in a list.
func beforeFirstAttempt(kind string) Dependant {
	switch kind {
	case v1.KindCertificateAuthority, v1.KindCertificateRequest:
		return Certificate{}
	case hierarchy.KindTrustCopies:
		return TrustCopies{}
	}
	return Bundle{}
}

// An Assessment is the facts about one dependant and one goal.
type Assessment struct {
	// Exempt is set if the dependant holds nothing that the goal is about.
	Exempt bool
	// Met is set if the dependant holds what the goal asks for.
	Met bool
	// PassesOn is set if the dependants below this one can meet the goal, though it has not.
	PassesOn bool
	// Rotating is set if the dependant will meet the goal after a wait of its own.
	Rotating bool
	// Stuck is set if the dependant cannot be updated until someone steps in.
	Stuck bool
	// RefusedOffer is set if the dependant's issuer had what the goal asks for when the
	// attempt began, so that another attempt would end the same way.
	RefusedOffer bool
	// Objects is how many objects the dependant stands for in status.rotation.dependants.
	// Skipped is how many of those objects its writer has given up on.
	Objects, Skipped int
}

// A Record is what came of an attempt to update a dependant.
type Record struct {
	hierarchy.Node
	Dependant Dependant
	// Problem says why the dependant is not ready, and is empty if it is.
	Problem string
	// Unwritable lists the dependant's objects whose roots cannot be updated.
	Unwritable []v1.BlockedDependant
	// Behind is set if the dependant's certificate should be replaced, and cannot be.
	Behind bool
}
