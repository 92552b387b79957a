package status

import (
	"fmt"
	"path"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/duration"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

const stateReady = "Ready"

// An entry is what the tree says of one object.
type entry struct {
	kind string
	// name and issuer are "<namespace>/<name>". A root has no issuer.
	name, issuer    string
	state           string
	expires, renews *metav1.Time
	notes           []string
	// atRisk is set if it has blocked dependants or unconfirmed pods.
	atRisk bool
}

func authorityEntry(a *v1.CertificateAuthority) *entry {
	e := newEntry(v1.KindCertificateAuthority, a, a.Spec.IssuerRef, &a.Status.Status)
	e.expires = a.Status.NotAfter
	e.renews = a.Status.RenewalTime
	e.noteRotation(a.Status.Rotation, a.Status.Blocked)
	return e
}

func requestEntry(r *v1.CertificateRequest) *entry {
	e := newEntry(v1.KindCertificateRequest, r, r.Spec.IssuerRef, &r.Status.Status)
	e.expires = r.Status.NotAfter
	e.renews = r.Status.RenewalTime
	return e
}

func hmacKeyEntry(k *v1.HMACKey) *entry {
	e := newEntry(v1.KindHMACKey, k, nil, &k.Status.Status)
	e.renews = k.Status.RenewalTime
	if k.Status.KeyID != "" {
		e.note("key: %s", k.Status.KeyID)
	}
	e.noteRotation(k.Status.Rotation, k.Status.Blocked)
	return e
}

func newEntry(kind string, object metav1.Object, issuer *v1.IssuerReference, status *v1.Status) *entry {
	e := &entry{kind: kind, name: object.GetNamespace() + "/" + object.GetName()}
	if issuer != nil {
		e.issuer = hierarchy.IssuerName(object.GetNamespace(), issuer).String()
	}
	switch ready := meta.FindStatusCondition(status.Conditions, v1.ConditionReady); {
	case ready == nil || ready.ObservedGeneration != object.GetGeneration():
		e.state = "Pending"
		e.note("the operator has not acted on this spec yet")
	case ready.Status == metav1.ConditionTrue:
		e.state = stateReady
	default:
		e.state = ready.Reason
		e.note("%s", ready.Message)
	}
	for _, warning := range status.Warnings {
		e.note("warning: %s", warning)
	}
	return e
}

func (e *entry) note(format string, args ...any) {
	e.notes = append(e.notes, fmt.Sprintf(format, args...))
}

func (e *entry) noteRotation(r *v1.RotationStatus, blocked []v1.BlockedDependant) {
	if r != nil {
		e.note("rotation: %s", Rotation(r))
		e.atRisk = r.UnconfirmedPods != nil
	}
	e.notes = append(e.notes, Unconfirmed(r)...)
	for _, b := range blocked {
		e.note("blocked: %s %s: %s", b.Kind, path.Join(b.Namespace, b.Name), b.Message)
		e.atRisk = true
	}
}

// Unconfirmed has a line for each pod that a rotation, which may be nil, names.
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
		text += " until " + r.Until.UTC().Format(time.RFC3339)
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
	if e.expires != nil {
		expires = e.expires.UTC().Format(time.DateOnly) + " (" + relative(e.expires.Time, now) + ")"
	}
	if e.renews != nil {
		renews = relative(e.renews.Time, now)
	}
	return []string{e.kind, e.state, expires, renews}
}

// expire corrects a status that an operator which is down has left at Ready.
func (e *entry) expire(now time.Time) {
	if e.state == stateReady && e.expires != nil && now.After(e.expires.Time) {
		e.state = v1.ReasonExpired
		e.note("its status still says Ready; see whether the operator is running")
	}
}

func relative(t, now time.Time) string {
	if t.Before(now) {
		return duration.HumanDuration(now.Sub(t)) + " ago"
	}
	return "in " + duration.HumanDuration(t.Sub(now))
}
