package controllers

import (
	"context"
	"strings"

	"golang.org/x/time/rate"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// maxNote is the API server's limit on an event's message.
const maxNote = 1024

// A recorder tells people what happened, in the log and as events.
type recorder struct {
	events events.EventRecorder
	// routine thins out the ordinary events of requests, which in bulk would be
	// a third of all writes. The log and the status still have every one.
	routine *rate.Limiter
}

func newRecorder(r events.EventRecorder) *recorder {
	return &recorder{events: r, routine: rate.NewLimiter(5, 30)}
}

func (r *recorder) changes(ctx context.Context, kind string, object client.Object, changes []plan.Event) {
	for i, change := range changes {
		// The client library folds events of one reason into the first one's text.
		if i+1 < len(changes) && changes[i+1].Reason == change.Reason {
			changes[i+1].Message = change.Message + "; " + changes[i+1].Message
			continue
		}
		r.emit(ctx, kind, object, change)
	}
}

func (r *recorder) problem(ctx context.Context, kind string, object client.Object, p *plan.Problem) {
	// Waiting for an issuer is what happens whenever a folder is applied at once.
	r.emit(ctx, kind, object, plan.Event{Reason: p.Reason, Message: p.Message, Warning: p.Reason != v1.ReasonIssuerNotReady})
}

func (r *recorder) warnings(ctx context.Context, object client.Object, warnings []string) {
	if len(warnings) > 0 {
		r.emit(ctx, "", object, plan.Event{Reason: "Warning", Message: strings.Join(warnings, "\n"), Warning: true})
	}
}

func (r *recorder) emit(ctx context.Context, kind string, object client.Object, e plan.Event) {
	log.FromContext(ctx).Info(e.Reason, "detail", clip(e.Message, maxMessage))
	eventType := corev1.EventTypeWarning
	if !e.Warning {
		eventType = corev1.EventTypeNormal
		if (kind == v1.KindCertificateRequest || kind == kindPodRequest) && !r.routine.Allow() {
			return
		}
	}
	r.events.Eventf(object, nil, eventType, e.Reason, "Reconcile", "%s", clip(e.Message, maxNote))
}
