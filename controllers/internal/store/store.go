// Package store is the operator's way to the API server: what is cached, what is
// read live, and how a write is made so that a stale read can do no harm.
package store

import (
	"context"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"certwright.io/certwright/internal/plan/managed"
)

// A Store reads and writes the cluster's objects.
type Store struct {
	Scope
	Access *Access
	// Client reads from the cache, and Live from the API server. What is written
	// through Client itself is unknown to [Store.Get].
	Client client.Client
	Live   client.Reader

	writes  *ownWrites
	issuers *issuerCache
	handled map[string]bool
}

// New fails if the CRDs are missing, or the operator has a role in none of its
// namespaces. access is the one that [CacheOptions] was given.
func New(ctx context.Context, mgr manager.Manager, scope Scope, access *Access) (*Store, error) {
	s := &Store{Scope: scope, Access: access, Client: mgr.GetClient(), Live: mgr.GetAPIReader(), writes: newOwnWrites(mgr.GetClient(), mgr.GetAPIReader())}
	if err := s.checkInstalled(ctx); err != nil {
		return nil, err
	}
	var err error
	s.handled, err = handledKinds(mgr.GetRESTMapper(), scope)
	if err != nil {
		return nil, err
	}
	s.issuers, err = newIssuerCache(ctx, mgr.GetCache())
	if err != nil {
		return nil, err
	}
	return s, indexByOwner(ctx, mgr.GetFieldIndexer())
}

// CacheOptions keep the cache small. Each slim function may empty an object that
// the operator has no use for, before it is cached.
func CacheOptions(access *Access, slim ...func(client.Object)) cache.Options {
	// Other people's Secrets would cost memory, and are none of our business.
	ours := cache.ByObject{Label: labels.SelectorFromSet(labels.Set{managed.Label: "true"})}
	slim = append(slim, new(sharer).share)
	options := cache.Options{
		ByObject: map[client.Object]cache.ByObject{&corev1.Secret{}: ours, &corev1.ConfigMap{}: ours},
		// Every decision says when it is due again, so there is nothing to resync.
		SyncPeriod: new(time.Duration(0)),
		DefaultTransform: func(cached any) (any, error) {
			if object, ok := cached.(client.Object); ok {
				object.SetManagedFields(nil)
				for _, apply := range slim {
					apply(object)
				}
			}
			return cached, nil
		},
	}
	if len(access.watched) > 0 {
		options.NewInformer = access.newInformer
		options.DefaultWatchErrorHandler = access.onWatchError
		options.DefaultNamespaces = map[string]cache.Config{}
		for _, namespace := range access.watched {
			options.DefaultNamespaces[namespace] = cache.Config{}
		}
	}
	return options
}
