package status

import (
	"fmt"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/duration"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/resource"
)

// StateReady is the [State] of an object that is ready.
const StateReady = "Ready"

// State returns one word for how an object stands: [StateReady], Pending, or the reason
// of its Ready condition. The message explains any state but the first.
func State(r *resource.Resource) (state, message string) {
	ready := plan.Ready(r.Status)
	switch {
	case !IsCurrent(r):
		return "Pending", "the operator has not acted on this spec yet"
	case ready.Status == metav1.ConditionTrue:
		return StateReady, ""
	}
	return ready.Reason, ready.Message
}

// IsCurrent reports whether an object's status describes its present spec.
func IsCurrent(r *resource.Resource) bool { return r.Status.ObservedGeneration == r.GetGeneration() }

// An entry is what the tree says of one object.
type entry struct {
	*resource.Resource
	// issuer is the authority that the spec names, if it names one.
	issuer types.NamespacedName
	state  string
	// notes are the lines of free text below the object's row.
	notes []string
	// children are the entries that are drawn below this one.
	children []*entry
}

func newEntry(r *resource.Resource, now time.Time) *entry {
	state, message := State(r)
	e := &entry{Resource: r, state: state}
	if r.IssuerRef != nil {
		e.issuer = hierarchy.IssuerName(r.GetNamespace(), r.IssuerRef)
	}
	if state != StateReady {
		e.note("%s", message)
	}
	for _, warning := range r.Status.Warnings {
		e.note("warning: %s", warning)
	}
	if r.HMACKey != nil && r.KeyID != "" {
		e.note("key: %s", r.KeyID)
	}
	if r.Rotation != nil {
		e.note("rotation: %s", Rotation(r.Rotation))
	}
	e.notes = append(e.notes, Unconfirmed(r.Rotation)...)
	for _, b := range r.Blocked {
		e.note("blocked: %s: %s", dependants.IDOf(b), b.Message)
	}
	// An operator that is down leaves the status at Ready.
	if end := r.Certificate.NotAfter; state == StateReady && end != nil && now.After(end.Time) {
		e.state = v1.ReasonExpired
		e.note("its status still says Ready; see whether the operator is running")
	}
	return e
}

func (e *entry) note(format string, args ...any) {
	e.notes = append(e.notes, fmt.Sprintf(format, args...))
}

// isAtRisk reports whether the object has blocked dependants or unconfirmed pods.
func (e *entry) isAtRisk() bool {
	return len(e.Blocked) > 0 || e.Rotation != nil && e.Rotation.UnconfirmedPods != nil
}

// Unconfirmed returns a line for each unconfirmed pod that a rotation names. The rotation may be nil.
func Unconfirmed(r *v1.RotationStatus) []string {
	if r == nil || r.UnconfirmedPods == nil {
		return nil
	}
	var lines []string
	for _, pod := range r.UnconfirmedPods.Pods {
		lines = append(lines, fmt.Sprintf("may fail: Pod %s/%s: %s", pod.Namespace, pod.Name, pod.Message))
	}
	return lines
}

// Rotation says in one line how far a rotation has come.
func Rotation(r *v1.RotationStatus) string {
	var parts []string
	// There is no phase yet while an external authority awaits its certificate.
	if r.Phase != "" {
		parts = append(parts, string(r.Phase))
	}
	if r.Dependants > 0 {
		parts = append(parts, fmt.Sprintf("%d of %d dependants moved", r.Moved, r.Dependants))
	}
	if r.WaitingFor != "" {
		parts = append(parts, "waiting for "+r.WaitingFor)
	}
	text := strings.Join(parts, ", ")
	if r.Until != nil {
		text += " until " + plan.Timestamp(r.Until.Time)
	}
	if r.RetiringKeys > 0 {
		text += fmt.Sprintf("; old keys still trusted: %d", r.RetiringKeys)
	}
	if r.UnconfirmedPods != nil {
		text += fmt.Sprintf("; unconfirmed pods: %d", r.UnconfirmedPods.Count)
	}
	return text
}

// cells returns the entry's columns after its name.
func (e *entry) cells(now time.Time) []string {
	expires, renews := "-", "-"
	if end := e.Certificate.NotAfter; end != nil {
		expires = end.UTC().Format(time.DateOnly) + " (" + relative(end.Time, now) + ")"
	}
	if e.RenewalTime != nil {
		renews = relative(e.RenewalTime.Time, now)
	}
	return []string{e.ID.Kind, e.state, expires, renews}
}

func relative(t, now time.Time) string {
	if t.Before(now) {
		return duration.HumanDuration(now.Sub(t)) + " ago"
	}
	return "in " + duration.HumanDuration(t.Sub(now))
}
