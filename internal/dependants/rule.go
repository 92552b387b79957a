package dependants

import v1 "certwright.io/certwright/api/v1"

// This file is the table "Who is waited for" of docs/rotation.md.

// MaxAttempts is how many attempts a dependant gets, once its issuer has what a
// goal asks for. Failures back off, so that is about 20 seconds of them. A dependant
// that has already failed so often in a row gets no more, since its attempts are by
// then a minute apart.
const MaxAttempts = 12

// A State is what a rotation does about a dependant.
type State uint8

const (
	// Waiting means that the rotation waits for the dependant.
	Waiting State = iota
	// Elsewhere means that the rotation waits, but only so long: in another namespace, a
	// tenant could make a wait of its own as long as it liked.
	Elsewhere
	// Moved means that the dependant has met the goal.
	Moved
	// Blocked means that the rotation goes on without the dependant, and lists it.
	Blocked
)

// stateOf judges a dependant that has had some attempts at the goal.
func stateOf(e *entry, a Assessment, goal Goal, attempts int) State {
	// After a failure, the record says what the dependant holds, but not why.
	finished := !e.failed
	switch {
	case a.Met:
		return Moved
	case isInOwnWait(e, a, goal) && e.Name.Namespace == goal.Authority.Namespace:
		return Waiting
	case isInOwnWait(e, a, goal):
		return Elsewhere
	case a.Stuck, a.RefusedOffer && finished:
		return Blocked
	case e.failures >= MaxAttempts, attempts >= MaxAttempts:
		return Blocked
	default:
		return Waiting
	}
}

// isInOwnWait reports whether an authority's own wait is what keeps it from a goal.
// Publishing goes on without the authorities of other namespaces, so such an authority
// must first have seen the new root.
func isInOwnWait(e *entry, a Assessment, goal Goal) bool {
	mustHaveSeenOffer := goal.Phase == v1.Publishing && e.Name.Namespace != goal.Authority.Namespace
	return a.Rotating && !e.failed && (a.RefusedOffer || !mustHaveSeenOffer)
}
