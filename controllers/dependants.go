package controllers

import (
	"context"
	"errors"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
)

// listDependants returns, from the cache, every kind of dependant that is
// directly below an authority. It is the operator's [dependants.Lister].
func (o *operator) listDependants(ctx context.Context, authority types.NamespacedName) ([]dependants.Record, error) {
	var all []dependants.Record

	var own v1.CertificateAuthority
	if err := o.store.Client.Get(ctx, authority, &own, client.UnsafeDisableDeepCopy); client.IgnoreNotFound(err) != nil {
		return nil, err
	}
	if own.Spec.Trust != nil {
		all = append(all, dependants.Record{Node: trustNode(&own), Dependant: dependants.TrustCopies{}})
	}

	var authorities v1.CertificateAuthorityList
	if err := o.store.Client.List(ctx, &authorities, watch.IssuedBy(authority), client.UnsafeDisableDeepCopy); err != nil {
		return nil, err
	}
	for i := range authorities.Items {
		if ca := &authorities.Items[i]; ca.DeletionTimestamp == nil {
			all = append(all, dependants.Record{Node: authorityNode(ca, &ca.Status), Dependant: dependants.Certificate{}})
		}
	}

	var requests v1.CertificateRequestList
	if err := o.store.Client.List(ctx, &requests, watch.IssuedBy(authority), client.UnsafeDisableDeepCopy); err != nil {
		return nil, err
	}
	for i := range requests.Items {
		if r := &requests.Items[i]; r.DeletionTimestamp == nil {
			all = append(all, dependants.Record{Node: requestNode(r, &r.Status), Dependant: dependants.Certificate{}})
		}
	}
	return all, nil
}

// recordError counts a failed attempt against a dependant, unless the cluster is
// down or overloaded: that is nobody's fault, and no reason to go on without it.
func (o *operator) recordError(ctx context.Context, record dependants.Record, err error) {
	record.Problem = err.Error()
	switch {
	case errors.Is(err, plan.ErrKeyPending):
		o.tracker.Postpone(record)
	case !o.store.IsOutage(ctx, record.Name, err):
		o.tracker.Fail(record)
	}
}
