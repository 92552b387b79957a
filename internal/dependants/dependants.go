// Package dependants decides whom a rotation waits for.
//
// Whatever holds an authority's roots or certificates is a [Dependant]. After
// each attempt to update one, its writer gives the [Tracker] a [Record]. The
// rotating authority sets a [Goal], and asks the tracker for its [Progress]. What
// cannot be brought up to date is in [Tracker.Blocked], rotation or not.
//
// Pods hold what those dependants once did. Once a goal is met, the rotation sets
// a [PodGoal] for each [Workload] below it; so does that of an HMAC key.
//
// The package has no client and no clock. The operator, "certwright issue" and
// the property tests all use it as it is.
//
// To add a kind of dependant, implement [Dependant] beside [Certificate], [Bundle]
// and [TrustCopies], and return it from the [Lister]. Its writer calls [Tracker.Record]
// or [Tracker.Fail] after each attempt, and [Tracker.Forget] once it is gone.
package dependants

import (
	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// A Dependant is what an attempt has left in something below an authority.
type Dependant interface {
	// Assess compares it with a goal. The tracker draws the conclusions.
	Assess(goal Goal) Assessment
}

// An Assessment is the facts about one dependant and one goal.
type Assessment struct {
	// Exempt is set if it holds nothing that the goal is about.
	Exempt bool
	// Met is set if it holds what the goal asks for.
	Met bool
	// PassesOn is set if those below it can meet the goal, though it has not.
	PassesOn bool
	// Rotating is set if it will meet the goal after a wait of its own.
	Rotating bool
	// Stuck is set if it cannot be updated until someone steps in.
	Stuck bool
	// RefusedOffer is set if its issuer had what the goal asks for when the
	// attempt began, so that another attempt would end the same way.
	RefusedOffer bool
	// Objects is how many it stands for in status.rotation.dependants, and
	// Skipped how many of those it has gone on without.
	Objects, Skipped int
}

// A Record is what came of an attempt to update a dependant.
type Record struct {
	hierarchy.Node
	// Dependant is the zero value of its type before the first attempt.
	Dependant Dependant
	// Problem says why it is not ready, if it is not.
	Problem string
	// Unwritable lists its objects whose roots cannot be updated.
	Unwritable []v1.BlockedDependant
	// Behind is set if its certificate should be replaced, and cannot be.
	Behind bool
}
