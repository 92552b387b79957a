package store

import (
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/plan/managed"
)

// A Cache is the part of a [Store] that must be there before its manager.
type Cache struct {
	scope  Scope
	access *Access
}

// NewCache returns the cache of some namespaces.
func NewCache(scope Scope) *Cache {
	return &Cache{scope: scope, access: newAccess(scope.Watched)}
}

// Options are for the manager, and keep the cache small. Each slim function may empty
// an object that the operator has no use for, before it is cached.
func (c *Cache) Options(slim ...func(client.Object)) cache.Options {
	// Other people's Secrets would cost memory, and are none of our business.
	ours := cache.ByObject{Label: labels.SelectorFromSet(labels.Set{managed.Label: "true"})}
	slim = append(slim, newBundleSharer())
	options := cache.Options{
		ByObject: map[client.Object]cache.ByObject{&corev1.Secret{}: ours, &corev1.ConfigMap{}: ours},
		// Every decision says when it is due again, so there is nothing to resync.
		SyncPeriod:  new(time.Duration(0)),
		NewInformer: c.newInformer,
		DefaultTransform: func(cached any) (any, error) {
			if object, ok := cached.(client.Object); ok {
				for _, apply := range slim {
					apply(object)
				}
			}
			// An update that has no managed fields leaves the API server's as they are.
			return cache.TransformStripManagedFields()(cached)
		},
	}
	if c.scope.Confined() {
		options.DefaultWatchErrorHandler = c.access.onWatchError
		options.DefaultNamespaces = map[string]cache.Config{}
		for _, namespace := range c.scope.Watched {
			options.DefaultNamespaces[namespace] = cache.Config{}
		}
	}
	return options
}

func (c *Cache) newInformer(source toolscache.ListerWatcher, kind runtime.Object, resync time.Duration, indexers toolscache.Indexers) toolscache.SharedIndexInformer {
	if c.scope.Confined() {
		list := &tolerantList{access: c.access, source: toolscache.ToListerWatcherWithContext(source)}
		source = list.forInformer()
	}
	return toolscache.NewSharedIndexInformer(source, kind, resync, indexers)
}
