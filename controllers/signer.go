package controllers

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/clustersigner"
	"certwright.io/certwright/pkg/cert"
)

// A signerReconciler answers one of Kubernetes' own kinds of request, once each.
type signerReconciler[Request client.Object] struct {
	*operator
	kind      string
	newObject func() Request
	// namespace returns the namespace that a request was made for, if any.
	namespace func(Request) string
	// awaited returns the authority that is to act on a request now, if any is.
	awaited func(Request) (types.NamespacedName, bool)
	sign    func(context.Context, Request, clustersigner.Env, time.Time) (clustersigner.Signed, error)
	// grant and refuse fill in the status.
	grant  func(Request, clustersigner.Signed, time.Time)
	refuse func(Request, *plan.Problem, time.Time)
}

func (r *signerReconciler[Request]) setUp(ctx context.Context, mgr manager.Manager) error {
	if !r.store.Handles(r.kind) {
		return nil
	}
	index, err := store.NewIndex(ctx, r.store, r.newObject(), func(request Request) []string {
		if authority, ok := r.awaited(request); ok {
			return []string{watch.Following(authority)}
		}
		return nil
	})
	if err != nil {
		return err
	}
	locate := func(name types.NamespacedName) queue.Place {
		if request, found := index.Get(name); found {
			return queue.Place{Namespace: r.namespace(request)}
		}
		return queue.Place{}
	}
	b := queue.NewController(mgr, strings.ToLower(r.kind), r.kind, 16, locate).
		For(r.newObject(), builder.WithPredicates(predicate.NewPredicateFuncs(r.isAwaiting)))
	watch.OnIssuerChange(b, func(q queue.Queue, authority types.NamespacedName) {
		q.AddAll(store.Names(index.Find(watch.Following(authority))), queue.Urgent)
	})
	return b.Complete(r)
}

func (r *signerReconciler[Request]) isAwaiting(object client.Object) bool {
	_, ok := r.awaited(object.(Request))
	return ok
}

func (r *signerReconciler[Request]) Reconcile(ctx context.Context, key reconcile.Request) (reconcile.Result, error) {
	started := time.Now()
	request := r.newObject()
	if err := r.store.Client.Get(ctx, key.NamespacedName, request); err != nil {
		return reconcile.Result{}, client.IgnoreNotFound(err)
	}
	if !r.isAwaiting(request) {
		return reconcile.Result{}, nil
	}

	limited, cancel := context.WithTimeout(ctx, engine.SigningTimeout)
	defer cancel()
	view := r.engine.View(r.attempt(ctx, hierarchy.ID{Kind: r.kind, Name: key.NamespacedName}))
	signed, err := r.sign(limited, request, view, r.options.Now())
	err = cmp.Or(view.Err(), err)
	if err == nil {
		err = r.recordHolds(ctx, signed.Holds)
	}
	var answer plan.Event
	problem, isProblem := errors.AsType[*plan.Problem](err)
	switch {
	case err == nil:
		r.grant(request, signed, r.options.Now())
		answer = plan.Event{Reason: v1.ReasonIssued, Message: "Issued serial " + cert.FormatSerial(signed.Certificate.SerialNumber)}
	case !isProblem:
		return queue.Retry(err)
	case problem.Stalled():
		r.refuse(request, problem, r.options.Now())
		answer = problem.Event()
	default:
		// A refusal is final, and these APIs have no status for "not yet".
		r.events.Emit(ctx, r.kind, request, problem.Event())
		return queue.Next(plan.Outcome{Problem: problem, RequeueAt: problem.Until}, r.options.Now()), nil
	}

	if err := r.store.Client.Status().Update(ctx, request); err != nil {
		return queue.Retry(err)
	}
	r.events.Emit(ctx, r.kind, request, answer)
	r.metrics.Observe(r.kind, []plan.Event{answer}, time.Since(started))
	return reconcile.Result{}, nil
}

// recordHolds writes each Secret on condition of the version that it read, so it
// fails if the held certificate retires meanwhile.
func (o *operator) recordHolds(ctx context.Context, holds []signing.Hold) error {
	for _, hold := range holds {
		stored, err := o.store.Secret(ctx, hold.Secret, true)
		if err != nil {
			return err
		}
		secret, err := hold.Record(stored)
		if secret != nil {
			err = o.store.SaveSecret(ctx, stored, secret)
		}
		if problem, ok := errors.AsType[*plan.Problem](err); ok {
			// No fault of the request's, so it must not be refused for it.
			return plan.Problemf(v1.ReasonIssuerNotReady, "the authority cannot record how long its key is needed: %s", problem.Message).WithRetry()
		}
		if err != nil {
			return err
		}
	}
	return nil
}
