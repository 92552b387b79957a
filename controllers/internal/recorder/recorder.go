// Package recorder tells people what happened, in the log and as events.
package recorder

import (
	"context"
	"fmt"
	"strings"

	"golang.org/x/time/rate"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/annotated"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
)

// maxNote is the API server's limit on an event's message.
const maxNote = 1024

// A Recorder is shared by all reconcilers.
type Recorder struct {
	events events.EventRecorder
	// routine thins out the ordinary events of requests, which in bulk would be
	// a third of all writes. The log and the status still have every change.
	routine *rate.Limiter
}

// New returns a recorder that sends its events to r.
func New(r events.EventRecorder) *Recorder {
	return &Recorder{events: r, routine: rate.NewLimiter(5, 30)}
}

// Changes tells of the events of one decision.
func (r *Recorder) Changes(ctx context.Context, kind string, object client.Object, changes []plan.Event) {
	// The client library folds events of one reason into the first one's text.
	var joined []plan.Event
	for _, change := range changes {
		if last := len(joined) - 1; last >= 0 && joined[last].Reason == change.Reason {
			joined[last].Message += "; " + change.Message
			continue
		}
		joined = append(joined, change)
	}
	for _, e := range joined {
		r.Emit(ctx, kind, object, e)
	}
}

// Problem tells why an object is not ready.
func (r *Recorder) Problem(ctx context.Context, kind string, object client.Object, p *plan.Problem) {
	r.Emit(ctx, kind, object, EventOf(p))
}

// EventOf returns the event that tells of a problem.
func EventOf(p *plan.Problem) plan.Event {
	// Waiting for an issuer is what happens whenever a folder is applied at once.
	return plan.Event{Reason: p.Reason, Message: p.Message, Warning: p.Reason != v1.ReasonIssuerNotReady}
}

// Warnings records one event for some entries of status.warnings, if there are any.
func (r *Recorder) Warnings(ctx context.Context, object client.Object, warnings []string) {
	if len(warnings) > 0 {
		r.Emit(ctx, "", object, plan.Event{Reason: "Warning", Message: strings.Join(warnings, "\n"), Warning: true})
	}
}

// Unconfirmed records an event when status.rotation.unconfirmedPods first lists a pod.
func (r *Recorder) Unconfirmed(ctx context.Context, object client.Object, before, after *v1.RotationStatus) {
	if after == nil || after.UnconfirmedPods == nil || before != nil && before.UnconfirmedPods != nil {
		return
	}
	first := after.UnconfirmedPods.Pods[0]
	message := fmt.Sprintf("Pods that may fail in this rotation: %d, as status.rotation.unconfirmedPods lists them. The first is %s/%s: %s",
		after.UnconfirmedPods.Count, first.Namespace, first.Name, first.Message)
	r.Emit(ctx, "", object, plan.Event{Reason: "UnconfirmedPods", Message: message, Warning: true})
}

// Emit logs one event, and records it on the object.
func (r *Recorder) Emit(ctx context.Context, kind string, object runtime.Object, e plan.Event) {
	r.Notify(ctx, kind, object, Notice{Event: e})
}

// Notify is [Recorder.Emit] for an event that may be about another object too.
func (r *Recorder) Notify(ctx context.Context, kind string, object runtime.Object, e Notice) {
	log.FromContext(ctx).Info(e.Reason, "detail", dependants.Shorten(e.Message, plan.MaxMessage))
	eventType := corev1.EventTypeWarning
	if !e.Warning {
		eventType = corev1.EventTypeNormal
		_, isAnnotated := annotated.Kinds[kind]
		comesInBulk := kind == v1.KindCertificateRequest || kind == store.KindPodRequest || kind == hierarchy.KindTrustCopies || isAnnotated
		if comesInBulk && !r.routine.Allow() {
			return
		}
	}
	var related runtime.Object
	if e.Related != nil {
		related = e.Related
	}
	r.events.Eventf(object, related, eventType, e.Reason, "Reconcile", "%s", dependants.Shorten(e.Message, maxNote))
}
