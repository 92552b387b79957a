// Package plan makes every decision about what a Secret should hold.
//
// [Authority], [Request] and [HMACKey] each take an object, its Secret as
// stored, a read-only [World] and the time, and return the next content of the
// Secret with the status that goes with it. They write nothing and remember
// nothing, so the operator and "certwright issue" share them, a failed write
// is simply decided again, and any step can be resumed from the Secret alone.
package plan

import (
	"crypto"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/pkg/keys"
)

// World is all that a decision may look at beyond its object and Secret. An
// error from it that is not a [*Problem] abandons the decision.
type World interface {
	// Signer returns an authority, or nil if there is none of that name.
	Signer(name types.NamespacedName) (*Signer, error)
	// Source returns the data of a Secret or ConfigMap, or nil if there is none.
	Source(kind string, name types.NamespacedName) (map[string][]byte, error)
	// NamespaceLabels returns nil if the labels cannot be known.
	NamespaceLabels(namespace string) (labels.Set, error)
	// Privileged reports whether a namespace's authorities may reach beyond it.
	Privileged(namespace string) bool
	// NewKey generates a key. It may return [ErrKeyPending].
	NewKey(algorithm keys.Algorithm) (crypto.Signer, error)
	// TokenKey finds a key in a PKCS#11 token.
	TokenKey(uri string, pin []byte) (crypto.Signer, error)
	// Progress tells an authority how far its dependants are towards a goal.
	Progress(goal Goal) (Progress, error)
}

// ErrKeyPending means that a slow key is being made elsewhere, and that the
// decision will be asked for again when it is there.
var ErrKeyPending = errors.New("the key is being generated")

// A Result is a decision with the status that holds once its Secret is stored.
// The status's conditions are left to the caller.
type Result[Status any] struct {
	Outcome
	Status Status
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
	// Wake is when time alone changes the decision. Zero is never.
	Wake time.Time
	// Position is where the object stands in its issuers' rotations.
	Position Position
}

// An Event is a change worth telling a person about.
type Event struct {
	Reason, Message string
	Warning         bool
}

// The reasons of events, beside those of conditions.
const (
	EventAdopted  = "Adopted"
	EventRepaired = "Repaired"
	EventRetired  = "Retired"
)

// decision is the working state that the three kinds share.
type decision struct {
	Outcome
	world    World
	now      time.Time
	warnings []string
	// abandoned is an error that says nothing about the object.
	abandoned error
}

// failed records err, if there is one. The first problem is the one reported;
// the steps that do not depend on the failed one carry on.
func (d *decision) failed(err error) bool {
	var problem *Problem
	switch {
	case err == nil:
		return false
	case !errors.As(err, &problem):
		d.abandoned = errors.Join(d.abandoned, err)
	case d.Problem == nil:
		d.Problem = problem
		d.wakeAt(problem.until)
	}
	return true
}

// overrule reports a state of the stored certificate that matters more than
// the problem which keeps it from being replaced.
func (d *decision) overrule(p *Problem, remedy string) {
	if d.Problem != nil {
		p.Retry, remedy = d.Problem.Retry, "it cannot be replaced: "+d.Problem.Message
	}
	p.Message += "; " + remedy
	d.Problem = p
}

// reached reports whether t has come. If not, it asks to be woken then.
func (d *decision) reached(t time.Time) bool {
	d.wakeAt(t)
	return !d.now.Before(t)
}

func (d *decision) wakeAt(t time.Time) {
	if t.After(d.now) && (d.Wake.IsZero() || t.Before(d.Wake)) {
		d.Wake = t
	}
}

func (d *decision) event(reason, format string, args ...any) {
	d.Events = append(d.Events, Event{Reason: reason, Message: fmt.Sprintf(format, args...), Warning: reason == EventRepaired})
}

func (d *decision) warn(format string, args ...any) {
	d.warnings = append(d.warnings, fmt.Sprintf(format, args...))
}

// conclude hands over the decision with the Secret that it has drafted, if any.
func conclude[Status any](d *decision, secret *draft, status Status) (Result[Status], error) {
	if d.abandoned != nil {
		return Result[Status]{}, d.abandoned
	}
	d.Secret = secret.finish()
	if d.Secret == nil {
		d.Events = nil
	}
	return Result[Status]{Outcome: d.Outcome, Status: status}, nil
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }
