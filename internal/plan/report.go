package plan

import (
	"errors"
	"fmt"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
)

// A Report collects what the steps of one decision have to say. They add to it,
// as to a log, and pass their state by arguments and results.
type Report struct {
	now        time.Time
	problem    *Problem
	events     []Event
	warnings   []string
	requeueAt  time.Time
	counts     dependants.Counts
	goals      dependants.Goals
	lacksCount bool
	// abandoned is an error that says nothing about the object.
	abandoned error
}

// NewReport starts the report of a decision that is made at now, with the tracker's counts
// of that moment. A decision that waits for nobody needs no counts.
func NewReport(now time.Time, counts dependants.Counts) *Report {
	return &Report{now: now, counts: counts}
}

// Progress adds a goal to the result, and returns its count. A goal that has none is unmet.
func (r *Report) Progress(goal dependants.Goal) dependants.Progress {
	r.goals.Dependants = append(r.goals.Dependants, goal)
	if progress, counted := r.counts.Dependants[goal]; counted {
		return progress
	}
	r.lacksCount = true
	return dependants.Progress{Waiting: 1}
}

// PodProgress is [Report.Progress] for a goal about pods.
func (r *Report) PodProgress(goal dependants.PodGoal) dependants.PodProgress {
	goal.Before = goal.Before.UTC() // Equal instants must be equal keys.
	r.goals.Pods = append(r.goals.Pods, goal)
	if progress, counted := r.counts.Pods[goal]; counted {
		return progress
	}
	r.lacksCount = true
	return dependants.PodProgress{Total: 1, Behind: 1}
}

// Fail notes err, unless it is nil. The first [*Problem] is the one reported,
// and the steps that do not depend on the failed one carry on. Any other error
// abandons the decision.
func (r *Report) Fail(err error) {
	problem, isProblem := errors.AsType[*Problem](err)
	switch {
	case err == nil:
	case !isProblem:
		r.abandoned = errors.Join(r.abandoned, err)
	case r.problem == nil:
		r.problem = problem
		r.RequeueAt(problem.Until)
	}
}

// Failed reports whether any step has failed so far.
func (r *Report) Failed() bool { return r.problem != nil || r.abandoned != nil }

// A Flaw is why a stored certificate does not verify. Its JSON is a stored format.
type Flaw struct {
	// Reason is Revoked or Untrusted.
	Reason  string `json:"reason"`
	Message string `json:"message"`
}

// Flawf returns a flaw with a formatted message.
func Flawf(reason, format string, args ...any) *Flaw {
	return &Flaw{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// CheckStored reports what is wrong with the stored certificate, whose flaw may be
// nil and whose chain ends at notAfter. It returns whether all is well.
func (r *Report) CheckStored(flaw *Flaw, notAfter time.Time) bool {
	expired := !r.IsAhead(notAfter)
	switch {
	case flaw != nil && (flaw.Reason == v1.ReasonRevoked || !expired):
		r.override(&Problem{Reason: flaw.Reason, Message: flaw.Message}, "it is being replaced")
	case expired:
		r.override(Problemf(v1.ReasonExpired, "the certificate expired at %s", Timestamp(notAfter)), "its end is fixed, so move or remove spec.notAfter")
	}
	return flaw == nil && !expired
}

// override reports a flaw of the stored certificate in place of the problem that keeps
// the certificate from being replaced. The message has both.
func (r *Report) override(p *Problem, remedy string) {
	if r.problem != nil {
		p.Retry = r.problem.Retry
		remedy = "it cannot be replaced: " + r.problem.Message
	}
	p.Message += "; " + remedy
	r.problem = p
}

// RequeueAt asks for the decision to be made again at t, if that is yet to come.
func (r *Report) RequeueAt(t time.Time) {
	if t.After(r.now) && (r.requeueAt.IsZero() || t.Before(r.requeueAt)) {
		r.requeueAt = t
	}
}

// IsAhead reports whether a time is yet to come. If it is, the decision is made again then.
func (r *Report) IsAhead(t time.Time) bool {
	r.RequeueAt(t)
	return r.now.Before(t)
}

// Event tells of a change to the Secret.
func (r *Report) Event(reason, format string, args ...any) {
	r.events = append(r.events, Event{Reason: reason, Message: fmt.Sprintf(format, args...), Warning: reason == EventRepaired || reason == EventPodsLeftBehind})
}

// Warn adds a warning to status.warnings, unless it is there already.
func (r *Report) Warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.warnings, warning) {
		r.warnings = append(r.warnings, warning)
	}
}

// Warnings returns status.warnings.
func (r *Report) Warnings() []string { return r.warnings }

// Conclude completes a result with all that the report has collected.
func Conclude[Status any](r *Report, outcome Outcome, status, ifNotStored Status) (Result[Status], error) {
	if r.abandoned != nil {
		return Result[Status]{}, r.abandoned
	}
	outcome.Problem = r.problem
	outcome.RequeueAt = r.requeueAt
	outcome.Goals = r.goals
	outcome.LacksCount = r.lacksCount
	if outcome.Secret != nil {
		outcome.Events = r.events
	}
	return Result[Status]{Outcome: outcome, Status: status, IfNotStored: ifNotStored}, nil
}
