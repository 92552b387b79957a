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
	// Client reads from the cache, and Live from the API server. [Store.Get] may not
	// yet see a write that was made through Client itself.
	Client client.Client
	Live   client.WithWatch

	cache   cache.Cache
	byOwner *Index[*corev1.Secret]
	writes  *ownWrites
	issuers *issuerCache
	handled map[string]bool
	// indexCount gives each [Index] a field name of its own.
	indexCount int
}

// New returns the store of a manager, which must have the options of c and must not have
// started. It fails if the CRDs are missing, or the operator has a role in none of its namespaces.
func New(ctx context.Context, mgr manager.Manager, c *Cache) (*Store, error) {
	c.access.next = mgr.GetHTTPClient().Transport
	live, err := client.NewWithWatch(mgr.GetConfig(), client.Options{Scheme: mgr.GetScheme(), Mapper: mgr.GetRESTMapper(), HTTPClient: mgr.GetHTTPClient()})
	if err != nil {
		return nil, err
	}
	s := &Store{
		Scope: c.scope, Access: c.access, Client: mgr.GetClient(), Live: live,
		cache: mgr.GetCache(), writes: newOwnWrites(mgr.GetClient(), live),
	}
	if err := s.checkInstalled(ctx); err != nil {
		return nil, err
	}
	s.handled, err = handledKinds(mgr.GetRESTMapper(), s.Scope)
	if err != nil {
		return nil, err
	}
	s.issuers, err = newIssuerCache(ctx, s.cache)
	if err != nil {
		return nil, err
	}
	if !s.Confined() {
		// This loads the namespaces along with the other kinds, and not after the lease is won.
		if _, err := s.cache.GetInformer(ctx, NewNamespace()); err != nil {
			return nil, err
		}
	}
	s.byOwner, err = NewIndex(ctx, s, &corev1.Secret{}, ownerKeys)
	return s, err
}
