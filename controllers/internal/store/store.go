// Package store is the operator's way to the API server: what is cached, what is
// read live, and how a write is made so that a stale read can do no harm.
package store

import (
	"context"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"
)

// A Store reads and writes the cluster's objects.
type Store struct {
	Scope
	Access *Access
	// Client reads from the cache, and Live from the API server. What is written
	// through Client itself is unknown to [Store.Get].
	Client client.Client
	Live   client.Reader

	cache   cache.Cache
	byOwner *Index[*corev1.Secret]
	writes  *ownWrites
	issuers *issuerCache
	handled map[string]bool
	// indexCount gives each [Index] a field name of its own.
	indexCount int
}

// New fails if the CRDs are missing, or the operator has a role in none of its
// namespaces. The manager must have the options of c.
func New(ctx context.Context, mgr manager.Manager, c *Cache) (*Store, error) {
	s := &Store{
		Scope: c.scope, Access: c.access, Client: mgr.GetClient(), Live: mgr.GetAPIReader(),
		cache: mgr.GetCache(), writes: newOwnWrites(mgr.GetClient(), mgr.GetAPIReader()),
	}
	if err := s.checkInstalled(ctx); err != nil {
		return nil, err
	}
	var err error
	s.handled, err = handledKinds(mgr.GetRESTMapper(), s.Scope)
	if err != nil {
		return nil, err
	}
	s.issuers, err = newIssuerCache(ctx, s.cache)
	if err != nil {
		return nil, err
	}
	if !s.Confined() {
		// Asked for now, they are read along with the rest, and not after the lease is won.
		if _, err := s.cache.GetInformer(ctx, NewNamespace()); err != nil {
			return nil, err
		}
	}
	s.byOwner, err = NewIndex(ctx, s, &corev1.Secret{}, ownerKeys)
	return s, err
}
