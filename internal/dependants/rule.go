package dependants

// This file is the table "Who is waited for" of docs/rotation.md.

// MaxAttempts is how many attempts a dependant gets to meet a goal. Failures
// back off, so that is about 20 seconds of them. One that has already failed so
// often in a row gets no more, since its attempts are by then a minute apart.
const MaxAttempts = 12

// A State is what a rotation does about a dependant.
type State int

const (
	// Waiting means that the rotation waits for it.
	Waiting State = iota
	// Moved means that it has met the goal.
	Moved
	// Blocked means that the rotation goes on without it, and lists it.
	Blocked
)

// stateOf judges a dependant that has had some attempts since the goal was set.
func stateOf(e *entry, a Assessment, goal Goal, attempts int) State {
	// After a failure, the record says what the dependant holds, but not why.
	finished := !e.failed
	switch {
	case a.Met:
		return Moved
	case a.Rotating && finished && e.Name.Namespace == goal.Authority.Namespace:
		// In another namespace, a tenant could make that wait as long as it liked.
		return Waiting
	case a.Stuck, a.RefusedOffer && finished:
		return Blocked
	case e.failures >= MaxAttempts, attempts >= MaxAttempts:
		return Blocked
	default:
		return Waiting
	}
}
