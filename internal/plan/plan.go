// Package plan holds what the decisions for all kinds have in common. The
// decisions themselves are in the packages beneath it: authority, request,
// hmackey and clustersigner.
//
// A decision takes an object, its Secret as stored, a read-only view of its
// surroundings and the time. It returns the next content of the Secret, with the
// status that goes with it. It writes nothing and remembers nothing, so the
// operator and "certwright issue" share it, a failed write is simply decided
// again, and any step can be resumed from the Secret alone.
//
// An error from the surroundings that is not a [*Problem] abandons a decision.
package plan

import (
	"crypto"
	"errors"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/pkg/keys"
)

// A Result is a decision, with the status that holds once its Secret is stored.
// The status's conditions are left to the caller.
type Result[Status any] struct {
	Outcome
	Status Status
	// IfRefused is the status that holds if the Secret stays as it was: the last
	// one, which may have learnt who is above that Secret.
	IfRefused Status
}

// Refused returns what is left of a result whose Secret cannot be stored.
func (r Result[Status]) Refused(problem *Problem) Result[Status] {
	return Result[Status]{Outcome: Outcome{Problem: problem, RequeueAt: r.RequeueAt}, Status: r.IfRefused}
}

// Outcome is the part of a [Result] that is alike for every kind.
type Outcome struct {
	// Secret is what to store, or nil if the stored one stays as it is.
	Secret *corev1.Secret
	// Problem is why the object is not ready, and Summary what to say if it is.
	Problem *Problem
	Summary string
	// Events tell of what storing Secret brings about.
	Events []Event
	// RequeueAt is when time alone changes the decision. Zero is never.
	RequeueAt time.Time
	// Dependant is what the Secret then holds, for the rotations above it.
	Dependant dependants.Certificate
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

// Record tells the tracker of an outcome that has been stored, or refused.
func (o Outcome) Record(node hierarchy.Node, offers dependants.Offers) dependants.Record {
	certificate := o.Dependant
	certificate.Offers = offers.StillFor(node)
	record := dependants.Record{Node: node}
	// What is Ready is healthy, or in a wait that will make it so.
	certificate.Behind = certificate.Behind && o.Problem != nil
	record.Behind = certificate.Behind
	if p := o.Problem; p != nil {
		record.Problem = p.Message
		certificate.Stuck = certificate.Stuck || p.Reason == v1.ReasonSecretConflict || p.Reason == v1.ReasonSecretNotWritten
	}
	if certificate.Stuck {
		record.Unwritable = []v1.BlockedDependant{dependants.AsBlocked(node.ID, record.Problem)}
	}
	record.Dependant = certificate
	return record
}
