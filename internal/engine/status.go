package engine

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/resource"
)

// report is the one status writer. It writes only if something changed, and tells of each
// problem and warning once.
func (e *Engine) report(c Cluster, current *resource.Resource, d decision) error {
	// The view is new, since a failed read of the decision's is what the status is to tell of.
	view := e.View(c)
	if current.Request == nil {
		e.addProgress(view, current, d.next)
	}
	e.setConditions(current, d)
	if view.Err() != nil || equality.Semantic.DeepEqual(current.Object, d.next.Object) {
		return view.Err()
	}
	// The write is conditional: an older status must never replace a newer one, which may be
	// all that knows of a key.
	if err := c.SaveStatus(d.next); err != nil {
		return err
	}
	c.Tell(d.next, news(current, d))
	return nil
}

func (e *Engine) setConditions(current *resource.Resource, d decision) {
	status := d.next.Status
	status.ObservedGeneration = current.GetGeneration()
	status.Conditions = slices.Clone(current.Status.Conditions)
	for _, condition := range d.Conditions() {
		condition.ObservedGeneration = current.GetGeneration()
		condition.LastTransitionTime = metav1.NewTime(e.Now())
		meta.SetStatusCondition(&status.Conditions, condition)
	}
}

// addProgress adds what no decision knows to the status of an authority or an HMAC key:
// which dependants are blocked, which pods are unconfirmed, and what the cluster cannot do.
func (e *Engine) addProgress(view *View, current, next *resource.Resource) {
	warnings := view.Limitations(next)
	rotation := next.Rotation
	if rotation != nil && rotation.Phase != "" {
		survey, taken := e.Tracker.LastSurvey(next.ID)
		rotation = new(*rotation)
		rotation.UnconfirmedPods = survey.Unconfirmed()
		if !taken {
			rotation.UnconfirmedPods = unconfirmedPods(current)
		}
		if survey.Problem != "" {
			warnings = append(warnings, "spec.rotation.pods: those that may fail cannot be named, since "+survey.Problem)
		}
	}
	// The status of a decision that was not stored has the last warnings already.
	next.Status.Warnings = slices.Concat(next.Status.Warnings, without(warnings, next.Status.Warnings))

	next.SetProgress(rotation, e.Tracker.Blocked(next.ID, current.Blocked, view))
}

// news returns the events for what a new status says, and the last one did not.
func news(current *resource.Resource, d decision) []plan.Event {
	var events []plan.Event
	if was, is := plan.Ready(current.Status), plan.Ready(d.next.Status); d.Problem != nil && (was.Reason != is.Reason || was.Message != is.Message) {
		events = append(events, d.Problem.Event())
	}
	if added := without(d.next.Status.Warnings, current.Status.Warnings); len(added) > 0 {
		events = append(events, plan.Event{Reason: "Warning", Message: strings.Join(added, "\n"), Warning: true})
	}
	if pods := unconfirmedPods(d.next); pods != nil && unconfirmedPods(current) == nil {
		message := fmt.Sprintf("Pods that may fail in this rotation: %d, as status.rotation.unconfirmedPods lists them. The first is %s/%s: %s",
			pods.Count, pods.Pods[0].Namespace, pods.Pods[0].Name, pods.Pods[0].Message)
		events = append(events, plan.Event{Reason: "UnconfirmedPods", Message: message, Warning: true})
	}
	return events
}

func unconfirmedPods(r *resource.Resource) *v1.UnconfirmedPods {
	return cmp.Or(r.Rotation, &v1.RotationStatus{}).UnconfirmedPods
}

func without(warnings, known []string) []string {
	return slices.DeleteFunc(slices.Clone(warnings), func(warning string) bool { return slices.Contains(known, warning) })
}
