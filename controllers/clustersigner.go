package controllers

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	certificatesv1 "k8s.io/api/certificates/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/cert"
)

// The kinds of certificates.k8s.io/v1.
const (
	kindCSR         = "CertificateSigningRequest"
	kindPodRequest  = "PodCertificateRequest"
	kindTrustBundle = "ClusterTrustBundle"
)

func offeredKinds(mapper meta.RESTMapper, confined bool) (map[string]bool, error) {
	offered := map[string]bool{}
	for _, kind := range []string{kindCSR, kindPodRequest, kindTrustBundle} {
		gvk := certificatesv1.SchemeGroupVersion.WithKind(kind)
		_, err := mapper.RESTMapping(gvk.GroupKind(), gvk.Version)
		if err != nil && !meta.IsNoMatchError(err) {
			return nil, fmt.Errorf("looking for %s: %w", kind, err)
		}
		offered[kind] = err == nil && !confined
	}
	return offered, nil
}

func (o *operator) whyNot(kind string) string {
	if o.confined() {
		return "no " + kind + " is handled, since that needs rights across the cluster; run the operator without --watch-namespaces"
	}
	return "no " + kind + " is handled, since this cluster does not serve it in certificates.k8s.io/v1; upgrade to Kubernetes 1.37, then restart the operator"
}

// A signingReconciler answers one of Kubernetes' own kinds of request, once each.
type signingReconciler[Request client.Object] struct {
	*operator
	kind   string
	object func() Request
	list   func() client.ObjectList
	// awaited returns the name of the signer that is to act now, or "".
	awaited func(Request) string
	sign    func(Request, plan.World, time.Time) (plan.Signed, error)
	// grant and refuse fill in the status.
	grant  func(Request, plan.Signed, time.Time)
	refuse func(Request, *plan.Problem, time.Time)
}

func (o *operator) setUpClusterSigner(ctx context.Context, mgr manager.Manager) error {
	return errors.Join(o.csrReconciler().setUp(ctx, mgr), o.podReconciler().setUp(ctx, mgr))
}

func (r *signingReconciler[Request]) Reconcile(ctx context.Context, key reconcile.Request) (reconcile.Result, error) {
	started, request := time.Now(), r.object()
	if err := r.client.Get(ctx, key.NamespacedName, request); err != nil || len(r.authority(request)) == 0 {
		return reconcile.Result{}, client.IgnoreNotFound(err)
	}
	signed, err := r.sign(request, &world{operator: r.operator, ctx: ctx}, r.Now())
	if err == nil {
		err = r.promise(ctx, signed.Promises)
	}

	var outcome plan.Event
	var problem *plan.Problem
	switch {
	case err == nil:
		r.grant(request, signed, r.Now())
		outcome = plan.Event{Reason: v1.ReasonIssued, Message: "Issued serial " + cert.FormatSerial(signed.Certificate.SerialNumber)}
	case !errors.As(err, &problem):
		return retry(err)
	case problem.Stalled():
		r.refuse(request, problem, r.Now())
		outcome = plan.Event{Reason: problem.Reason, Message: problem.Message, Warning: true}
	default:
		// A refusal is final, and these APIs have no status for "not yet".
		r.events.problem(ctx, r.kind, request, problem)
		return r.next(plan.Outcome{Problem: problem, Wake: problem.Until()}), nil
	}
	if err := r.client.Status().Update(ctx, request); err != nil {
		return retry(err)
	}
	r.events.emit(ctx, r.kind, request, outcome)
	r.metrics.observe(r.kind, []plan.Event{outcome}, time.Since(started))
	return reconcile.Result{}, nil
}

// promise is conditional on each Secret as read, so it cannot cross a retirement.
func (o *operator) promise(ctx context.Context, promises []plan.Promise) error {
	for _, p := range promises {
		stored, err := o.readSecret(ctx, p.Secret, true)
		if err != nil {
			return err
		}
		secret, err := p.Record(stored)
		if err == nil {
			err = o.save(ctx, stored, secret)
		}
		if problem, ok := errors.AsType[*plan.Problem](err); ok {
			// No fault of the request's, so it must not be refused for it.
			return &plan.Problem{Reason: v1.ReasonIssuerNotReady, Retry: true, Message: "the authority cannot record how long its key is needed: " + problem.Message}
		} else if err != nil {
			return err
		}
	}
	return nil
}

// authority returns the index key of the authority that a request waits for, if any.
func (r *signingReconciler[Request]) authority(object client.Object) []string {
	if name, ok := plan.ParseSignerName(r.awaited(object.(Request))); ok {
		return []string{name.String()}
	}
	return nil
}

func (r *signingReconciler[Request]) setUp(ctx context.Context, mgr manager.Manager) error {
	if !r.offered[r.kind] {
		return nil
	}
	if err := mgr.GetFieldIndexer().IndexField(ctx, r.object(), issuerIndex, r.authority); err != nil {
		return err
	}
	b := builder.ControllerManagedBy(mgr).Named(strings.ToLower(r.kind)).WithOptions(controllerOptions(mgr, r.kind, 8)).
		For(r.object(), builder.WithPredicates(predicate.NewPredicateFuncs(func(object client.Object) bool { return len(r.authority(object)) > 0 })))
	r.onIssuerChange(b, func(ctx context.Context, q queue, authority string) {
		r.wake(ctx, q, r.list(), urgent, client.MatchingFields{issuerIndex: authority})
	})
	return b.Complete(r)
}
