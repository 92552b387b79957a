package controllers

import (
	"context"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// maxMessage keeps a status small however long the values that it quotes.
const maxMessage = 2048

// report is the one place where a decision becomes a status. It writes only if
// something changed, and tells of each problem and warning once.
func (r *reconciler[Object, Status]) report(ctx context.Context, object Object, result plan.Result[Status]) error {
	if r.amend != nil {
		r.amend(object, &result.Status)
	}
	before, after := *r.common(r.status(object)), r.common(&result.Status)
	after.ObservedGeneration = object.GetGeneration()
	after.Conditions = slices.Clone(before.Conditions)
	for _, condition := range conditions(result.Outcome) {
		condition.ObservedGeneration, condition.LastTransitionTime = object.GetGeneration(), metav1.NewTime(r.Now())
		meta.SetStatusCondition(&after.Conditions, condition)
	}
	if equality.Semantic.DeepEqual(r.status(object), &result.Status) {
		return nil
	}

	// Conditional on the resource version: an older status must never replace a
	// newer one, which may be all that knows of a key.
	updated := object.DeepCopyObject().(Object)
	*r.status(updated) = result.Status
	err := r.client.Status().Update(ctx, updated)
	r.written.note(updated, err)
	if err != nil {
		return err
	}

	if was, is := ready(&before), ready(after); result.Problem != nil && (was.Reason != is.Reason || was.Message != is.Message) {
		r.events.problem(ctx, r.kind, updated, result.Problem)
	}
	r.events.warnings(ctx, updated, slices.DeleteFunc(slices.Clone(after.Warnings), func(w string) bool { return slices.Contains(before.Warnings, w) }))
	return nil
}

// conditions follows kstatus, which takes Reconciling for "in progress" and
// Stalled for "failed". A rotation is neither: it may take a month, and the
// Secret is good throughout.
func conditions(outcome plan.Outcome) []metav1.Condition {
	holds, reason, message := v1.ConditionReady, v1.ReasonIssued, outcome.Summary
	if p := outcome.Problem; p != nil {
		holds, reason, message = v1.ConditionReconciling, p.Reason, p.Message
		if p.Stalled() {
			holds = v1.ConditionStalled
		}
	}
	var all []metav1.Condition
	for _, kind := range []string{v1.ConditionReady, v1.ConditionReconciling, v1.ConditionStalled} {
		c := metav1.Condition{Type: kind, Status: metav1.ConditionFalse, Reason: reason}
		if kind == holds {
			c.Status = metav1.ConditionTrue
		}
		if kind == holds || kind == v1.ConditionReady {
			c.Message = clip(message, maxMessage)
		}
		all = append(all, c)
	}
	return all
}

// ready returns the Ready condition, which is zero before the first status.
func ready(status *v1.Status) metav1.Condition {
	if c := meta.FindStatusCondition(status.Conditions, v1.ConditionReady); c != nil {
		return *c
	}
	return metav1.Condition{}
}

// clip cuts the middle out of a long message, since the remedy is at its end.
// The result is valid UTF-8, or it would differ from what the server stores.
func clip(message string, size int) string {
	if len(message) > size {
		half := size/2 - 4
		message = message[:half] + " … " + message[len(message)-half:]
	}
	return strings.ToValidUTF8(message, "")
}
