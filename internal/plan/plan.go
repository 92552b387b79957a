// Package plan holds what the decisions for all kinds have in common. The
// decisions themselves are in the packages beneath it: authority, request,
// hmackey and clustersigner.
//
// A decision takes an object, its Secret as stored, a read-only view of its surroundings,
// the tracker's counts and the time. It returns the next content of the Secret, the status
// that goes with that, and the goals that it waits for. It writes nothing and remembers
// nothing. So a failed write is simply decided again, and any step can be resumed from the
// Secret alone. Package engine makes the decisions and acts on them.
//
// Reading the surroundings cannot fail, as far as a decision can tell: the engine notes a
// failed read, and throws the decision away. A step's error that is not a [*Problem], such as
// [ErrKeyPending], abandons the decision too.
package plan

import (
	"crypto"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/pkg/keys"
)

// A Result is a decision, with the status that holds once its Secret is stored.
// The status's conditions are left to the caller.
type Result[Status any] struct {
	Outcome
	Status Status
	// IfNotStored is the status that holds if the Secret cannot be written. It is the
	// last status, with what the decision has learnt of the issuers of the stored Secret.
	IfNotStored Status
}

// Outcome is the part of a [Result] that is alike for every kind.
type Outcome struct {
	// Secret is the Secret to store, or nil if the stored one stays as it is.
	Secret *corev1.Secret
	// Problem is why the object is not ready, and Summary what to say if it is.
	Problem *Problem
	Summary string
	// Events tell of the changes that storing the Secret makes.
	Events []Event
	// RequeueAt is when time alone changes the decision. Zero is never.
	RequeueAt time.Time
	// Dependant is what the Secret then holds, for the rotations above it.
	Dependant dependants.Certificate
	// Goals are all that the decision wanted counted. LacksCount is set if one of them
	// had no count. The decision took that goal for unmet, and so is not final.
	Goals      dependants.Goals
	LacksCount bool
}

// An Event is a change worth telling a person about.
type Event struct {
	Reason, Message string
	Warning         bool
}

// The reasons of events, beside those of conditions and the phases of a rotation.
const (
	EventAdopted  = "Adopted"
	EventRepaired = "Repaired"
	EventRetired  = "Retired"
	// EventPodsLeftBehind is for a phase that ends before its pods have caught up.
	EventPodsLeftBehind = "PodsLeftBehind"
)

// A KeyGenerator makes the keys that a decision needs.
type KeyGenerator interface {
	// NewKey may return [ErrKeyPending].
	NewKey(algorithm keys.Algorithm) (crypto.Signer, error)
}

// ErrKeyPending means that a slow key is being made elsewhere, and that the
// decision will be asked for again when it is there.
var ErrKeyPending = errors.New("the key is being generated")

// ErrKeyStarted is the first [ErrKeyPending] for each key.
var ErrKeyStarted = fmt.Errorf("%w", ErrKeyPending)
