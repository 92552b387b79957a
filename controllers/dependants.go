package controllers

import (
	"context"
	"errors"
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/keygen"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/inject"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
)

// listDependants returns, from the cache, every kind of dependant that follows an
// authority directly. It is the operator's [dependants.Lister].
func (e *env) listDependants(authority types.NamespacedName) ([]dependants.Record, error) {
	var all []dependants.Record
	indexes := e.operator.watcher.Indexes
	if own, found := indexes.Authorities.Get(authority); found && own.Spec.Trust != nil {
		all = append(all, dependants.Record{Node: trustNode(own), Dependant: dependants.TrustCopies{}})
	}

	for _, ca := range slices.Concat(indexes.Authorities.Find(watch.Following(authority)), indexes.Authorities.Find(watch.Unplaced)) {
		node := hierarchy.AuthorityNode(ca)
		concerned, err := signing.Concerns(e, authority, node)
		if err != nil {
			return nil, err
		}
		if concerned && ca.DeletionTimestamp == nil {
			all = append(all, dependants.Record{Node: node, Dependant: dependants.Certificate{}})
		}
	}

	requests := indexes.Requests.Find(watch.Following(authority))
	all = slices.Grow(all, len(requests))
	for _, r := range requests {
		if r.DeletionTimestamp == nil {
			all = append(all, dependants.Record{Node: hierarchy.RequestNode(r), Dependant: dependants.Certificate{}})
		}
	}

	for id, target := range e.operator.targets.Find(anyTarget) {
		if node := inject.NodeOf(id.Kind, target, e); slices.Contains(node.Issuers, authority) {
			all = append(all, dependants.Record{Node: node, Dependant: dependants.Bundle{}})
		}
	}
	return all, nil
}

// listWorkloads returns those of an HMAC key's namespace, or all for an authority.
func (e *env) listWorkloads(subject hierarchy.ID) ([]dependants.Workload, error) {
	key := anyWorkload
	if subject.Kind == v1.KindHMACKey {
		key = subject.Name.Namespace
	}
	find := e.operator.store.Finder(e.ctx, e.operator.options.Now())
	var all []dependants.Workload
	for _, w := range e.operator.workloads.Find(key) {
		if !w.AsksForRestarts() {
			continue
		}
		listed, err := w.Listed(find)
		if err != nil {
			return nil, err
		}
		all = append(all, listed)
	}
	return all, nil
}

func (e *env) listers() dependants.Listers {
	return dependants.Listers{Dependants: e.listDependants, Workloads: e.listWorkloads}
}

// recordError counts a failed attempt against a dependant, unless the cluster is
// down or overloaded: that is nobody's fault, and no reason to go on without it.
func (o *operator) recordError(ctx context.Context, record dependants.Record, err error) {
	record.Problem = err.Error()
	switch {
	case errors.Is(err, keygen.ErrStarted):
		o.tracker.Postpone(record)
	case errors.Is(err, plan.ErrKeyPending):
		// The same key as before, however often something else queues the object.
	case !o.store.IsOutage(ctx, record.Name, err):
		o.tracker.Fail(record)
	}
}
