package controllers

import (
	"context"
	"errors"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/internal/hierarchy"
)

// A reconciler has the engine reconcile the objects of one of Certwright's three kinds.
type reconciler struct {
	*operator
	kind string
}

func (o *operator) setUpReconcilers(_ context.Context, mgr manager.Manager) error {
	return errors.Join(
		reconciler{o, v1.KindCertificateAuthority}.setUp(mgr, 8),
		reconciler{o, v1.KindCertificateRequest}.setUp(mgr, 32),
		reconciler{o, v1.KindHMACKey}.setUp(mgr, 8),
	)
}

func (r reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	id := hierarchy.ID{Kind: r.kind, Name: request.NamespacedName}
	if r.store.Access.IsUnread(id.Name.Namespace) {
		return queue.BackOff(), nil
	}
	outcome, err := r.engine.Reconcile(ctx, r.attempt(ctx, id), id)
	if outcome.Resource == nil && !outcome.Gone {
		return queue.Retry(err)
	}

	// A retry that had to wait for another key would start its back-off anew.
	needsKeyAgain := outcome.Secret == nil && outcome.Problem != nil && outcome.Problem.Retry
	if !needsKeyAgain {
		r.keys.Release(id)
	}
	r.survey.need(id, surveyNeedOf(outcome))
	if err != nil {
		return queue.Retry(err)
	}
	return queue.Next(outcome.Outcome, r.options.Now()), nil
}

// closeToExpiry is many times as long as the longest queue takes to drain, so a renewal
// with more time left can wait for its turn.
const closeToExpiry = time.Hour

// locate is the reconciler's [queue.Locator].
func (r reconciler) locate(name types.NamespacedName) queue.Place {
	place := queue.ByNamespace(name)
	o := r.watcher.Get(hierarchy.ID{Kind: r.kind, Name: name})
	if o == nil {
		return place
	}
	place.Unanswered = o.Status.ObservedGeneration != o.GetGeneration()
	if c, now := o.Certificate, r.options.Now(); c.RenewalTime != nil && c.NotAfter != nil {
		place.ExpiringIn = max(0, c.RenewalTime.Sub(now), c.NotAfter.Add(-closeToExpiry).Sub(now))
		place.Expiring = place.ExpiringIn == 0
	}
	if issuers := o.Node().Issuers; len(issuers) > 0 {
		place.Issuer = issuers[0]
	}
	return place
}
