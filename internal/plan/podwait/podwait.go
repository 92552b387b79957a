// Package podwait is the wait for pods that each phase of a rotation has, an
// authority's or an HMAC key's, as "Waiting for pods" in docs/reloading.md describes it.
package podwait

import (
	"cmp"
	"fmt"
	"path"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
)

const defaultTimeout = 7 * 24 * time.Hour

// OldPods starts status.rotation.waitingFor during the wait.
const OldPods = "old pods to go"

// Spec is spec.rotation.pods.
type Spec struct {
	All     bool
	Timeout time.Duration
}

// SpecOf reads the field, which may be nil. Its error starts with a path below spec.
func SpecOf(pods *v1.RotationPods) (Spec, error) {
	pods = cmp.Or(pods, &v1.RotationPods{})
	timeout, err := plan.ParseDuration("rotation.pods.timeout", pods.Timeout, defaultTimeout)
	return Spec{All: pods.WaitFor == v1.WaitForAll, Timeout: timeout}, err
}

// A Budget is how much of the timeout one rotation has used. Its JSON is a stored format.
type Budget struct {
	// Since is when the present phase began to wait for pods alone.
	Since time.Time `json:"since,omitzero"`
	// Spent is how long the earlier phases waited for pods.
	Spent time.Duration `json:"spentNanoseconds,omitempty"`
}

// A Gate keeps each phase of one decision from ending while old pods are left.
type Gate struct {
	Spec
	// Owner is as in a [dependants.PodGoal].
	Owner  hierarchy.ID
	Now    time.Time
	Report *plan.Report
}

// A Phase describes a phase of a rotation that has only pods left to wait for.
type Phase struct {
	Budget Budget
	// Goal is the goal that an authority's other dependants have met.
	Goal dependants.Goal
	// OnlyCopies is as in a [dependants.PodGoal].
	OnlyCopies bool
	// Written is a time by which every file had been written. The default is when the wait began.
	Written time.Time
	// Latest is when the wait ends whatever the timeout, unless it is zero.
	Latest time.Time
}

// A Verdict is whether a phase may end.
type Verdict struct {
	// Budget is to be stored, for this phase or for the next.
	Budget Budget
	// WaitingFor is empty if the phase may end. Otherwise Until is when it ends in any case.
	WaitingFor string
	Until      time.Time
	// LeftBehind is set if the phase ends although pods from before that time are left.
	LeftBehind time.Time
	// HasPods is set if there are pods that the next phase could wait for.
	HasPods bool
}

// Check decides whether a phase may end.
func (g Gate) Check(phase Phase) Verdict {
	budget := Budget{Since: cmp.Or(phase.Budget.Since, g.Now.UTC()), Spent: max(0, phase.Budget.Spent)}
	written := cmp.Or(phase.Written, budget.Since)
	progress := g.Report.PodProgress(dependants.PodGoal{Owner: g.Owner, Of: phase.Goal, OnlyCopies: phase.OnlyCopies, Before: written, All: g.All})
	ended := Verdict{Budget: Budget{Spent: budget.Spent + max(0, g.Now.Sub(budget.Since))}, HasPods: progress.Total > 0}
	if progress.Behind == 0 {
		return ended
	}

	end := budget.Since.Add(g.Timeout - budget.Spent)
	if !phase.Latest.IsZero() && phase.Latest.Before(end) {
		end = phase.Latest
		g.Report.Warn("spec.rotation.pods.timeout: the certificate ends too soon for it, so pods are waited for only until %s; choose a longer validity or a shorter timeout", plan.Timestamp(end))
	}
	if g.Report.IsAhead(end) {
		return Verdict{Budget: budget, WaitingFor: describe(progress), Until: end, HasPods: true}
	}
	if wasSpent := budget.Spent > 0 && budget.Spent >= g.Timeout; !wasSpent {
		g.Report.Event(plan.EventPodsLeftBehind, "Going on after waiting %s for %s; status.blocked lists them", duration.Format(ended.Budget.Spent), describe(progress))
	}
	ended.LeftBehind = written
	return ended
}

// HasPods reports whether there is any pod to wait for. It serves for a change that is yet
// to be stored, since until then no pod looks old.
func (g Gate) HasPods() bool {
	progress := g.Report.PodProgress(dependants.PodGoal{Owner: g.Owner, Before: g.Now, All: g.All})
	return progress.Total > 0
}

// StillLeftBehind takes a [Verdict.LeftBehind] that has been stored. It returns that time if
// any pod from before it is still running, so that status.blocked goes on listing the pod,
// and the zero time if none is.
func (g Gate) StillLeftBehind(leftBehind time.Time) time.Time {
	if leftBehind.IsZero() {
		return leftBehind
	}
	progress := g.Report.PodProgress(dependants.PodGoal{Owner: g.Owner, Before: leftBehind, All: g.All, GivenUp: true})
	if progress.Behind == 0 {
		return time.Time{}
	}
	return leftBehind
}

func describe(progress dependants.PodProgress) string {
	text, first := OldPods, progress.First
	if first.Kind != "" {
		text += ": " + first.Kind + " " + path.Join(first.Namespace, first.Name)
	}
	if first.Message != "" {
		text += " (" + first.Message + ")"
	}
	if first.Kind != "" && progress.Behind > 1 {
		text += fmt.Sprintf(" and %d more", progress.Behind-1)
	}
	return text
}
