// Package recorder tells people what happened, in the log and as events.
package recorder

import (
	"context"

	"golang.org/x/time/rate"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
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

// Reference names an object for an event. The object need not know its own kind.
func Reference(kind schema.GroupVersionKind, object metav1.Object) *corev1.ObjectReference {
	return &corev1.ObjectReference{
		APIVersion: kind.GroupVersion().String(), Kind: kind.Kind,
		Namespace: object.GetNamespace(), Name: object.GetName(), UID: object.GetUID(), ResourceVersion: object.GetResourceVersion(),
	}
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
