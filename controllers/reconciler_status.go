package controllers

import (
	"context"
	"slices"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"certwright.io/certwright/internal/plan"
)

// writeStatus is the one place where a decision becomes a status. It writes only
// if something changed, and tells of each problem and warning once.
func (r *reconciler[Object, Status]) writeStatus(ctx context.Context, object Object, result plan.Result[Status]) error {
	before := r.common(r.status(object))
	after := r.common(&result.Status)
	after.ObservedGeneration = object.GetGeneration()
	after.Conditions = slices.Clone(before.Conditions)
	for _, condition := range result.Conditions() {
		condition.ObservedGeneration = object.GetGeneration()
		condition.LastTransitionTime = metav1.NewTime(r.options.Now())
		meta.SetStatusCondition(&after.Conditions, condition)
	}
	if equality.Semantic.DeepEqual(r.status(object), &result.Status) {
		return nil
	}

	// Conditional on the resource version: an older status must never replace a
	// newer one, which may be all that knows of a key.
	updated := object.DeepCopyObject().(Object)
	*r.status(updated) = result.Status
	if err := r.store.UpdateStatus(ctx, updated); err != nil {
		return err
	}

	was, is := plan.Ready(before), plan.Ready(after)
	if result.Problem != nil && (was.Reason != is.Reason || was.Message != is.Message) {
		r.events.Problem(ctx, r.kind, updated, result.Problem)
	}
	newWarnings := slices.DeleteFunc(slices.Clone(after.Warnings), func(w string) bool { return slices.Contains(before.Warnings, w) })
	r.events.Warnings(ctx, updated, newWarnings)
	if r.rotation != nil {
		r.events.Unconfirmed(ctx, updated, r.rotation(r.status(object)), r.rotation(&result.Status))
	}
	return nil
}
