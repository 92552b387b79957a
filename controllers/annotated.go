package controllers

import (
	"context"
	"errors"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/recorder"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/annotated"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/resource"
)

// The reasons of events on an annotated object, besides the reasons of conditions.
const (
	eventRequested    = "Requested"
	eventWithdrawn    = "Withdrawn"
	eventNotRequested = "NotRequested"
)

// An annotatedReconciler keeps the requests of the Services, Ingresses, Gateways and
// ListenerSets that ask for certificates. It never writes those objects.
type annotatedReconciler struct {
	*operator
	// wanted has, for each annotated object, the names of the requests that it asks for.
	wanted  watch.Interests
	notices *recorder.Notices
}

func (r annotatedReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	id := queue.IDOf(request.NamespacedName)
	kind := annotated.Kinds[id.Kind]
	object := kind.New()
	err := r.store.Live.Get(ctx, id.Name, object)
	switch {
	case apierrors.IsNotFound(err), meta.IsNoMatchError(err), apierrors.IsForbidden(err):
		// If the permission is granted later, the watch queues each object again.
		r.wanted.Set(id, nil)
		r.notices.Forget(id)
		return reconcile.Result{}, nil
	case err != nil:
		return reconcile.Result{}, err
	}
	ref := recorder.Reference(kind.WithKind(id.Kind), object)

	// The names are recorded before the requests are read. Otherwise a change to a request
	// that already has one of the names could go unnoticed.
	r.wanted.Set(id, r.requestNames(object))
	decision := annotated.Decide(id.Kind, object, r.options.ClusterDomain, annotatedEnv{r.operator, id})
	refusals, err := r.write(ctx, ref, decision)
	if err != nil {
		return queue.Retry(err)
	}
	repeatAt := r.notices.Say(ctx, id, ref, r.options.Now(), asNotices(append(refusals, decision.Problems...))...)
	if len(refusals) > 0 {
		return queue.BackOff(), nil
	}
	return queue.Next(plan.Outcome{RequeueAt: repeatAt}, r.options.Now()), nil
}

func (r annotatedReconciler) requestNames(object resource.Object) []string {
	if !annotated.IsMarked(object) {
		return nil
	}
	var names []string
	for _, c := range annotated.Certificates(object, r.options.ClusterDomain) {
		names = append(names, object.GetNamespace()+"/"+c.SecretName)
	}
	return names
}

// write makes every write of a decision, even if some fail. It deletes only if none has failed.
func (r annotatedReconciler) write(ctx context.Context, ref *corev1.ObjectReference, d annotated.Decision) (refusals []annotated.Problem, _ error) {
	var errs []error
	note := func(request *v1.CertificateRequest, done plan.Event, err error) {
		switch {
		case err == nil:
			r.events.Notify(ctx, ref.Kind, ref, recorder.Notice{Event: done, Related: referenceTo(request)})
		case store.IsRefusal(err):
			refusals = append(refusals, annotated.Problem{Problem: whyNotRequested(request.Name, err), Request: request})
		default:
			errs = append(errs, err)
		}
	}
	for _, request := range d.Write {
		message := fmt.Sprintf("CertificateRequest %s is for %s", request.Name, strings.Join(request.Spec.DNSNames, ", "))
		note(request, plan.Event{Reason: eventRequested, Message: message}, r.save(ctx, request))
	}
	if len(refusals)+len(errs) > 0 {
		return refusals, errors.Join(errs...) // A Secret stays while its hosts cannot be moved to another.
	}
	for _, request := range d.Delete {
		unchanged := client.Preconditions{UID: &request.UID, ResourceVersion: &request.ResourceVersion}
		message := "Deleted CertificateRequest " + request.Name + ", which is no longer asked for"
		note(request, plan.Event{Reason: eventWithdrawn, Message: message}, r.store.Client.Delete(ctx, request, unchanged))
	}
	return refusals, errors.Join(errs...)
}

func whyNotRequested(name string, err error) *plan.Problem {
	return plan.Problemf(eventNotRequested, "the API server refuses CertificateRequest %s; "+
		"set annotations: true in the chart if the operator lacks the permission, or else remove the cause, and it is tried again: %v", name, err)
}

// save writes through the plain client. If the store noted the write, the request's own
// reconciler would take the event for an echo of its status, and ignore it.
func (r annotatedReconciler) save(ctx context.Context, request *v1.CertificateRequest) error {
	if request.ResourceVersion == "" {
		return r.store.Client.Create(ctx, request)
	}
	return r.store.Client.Update(ctx, request)
}

func asNotices(problems []annotated.Problem) []recorder.Notice {
	var notices []recorder.Notice
	for _, p := range problems {
		notices = append(notices, recorder.Notice{Event: p.Event(), Related: referenceTo(p.Request)})
	}
	return notices
}

// referenceTo returns a reference to a request, or nil if the request is nil.
func referenceTo(request *v1.CertificateRequest) *corev1.ObjectReference {
	if request == nil {
		return nil
	}
	return recorder.Reference(v1.GroupVersion.WithKind(v1.KindCertificateRequest), request)
}
