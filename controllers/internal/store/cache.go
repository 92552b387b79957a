package store

import (
	"net/http"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/plan/managed"
)

// A Cache is the part of a [Store] that must exist before the manager does.
type Cache struct {
	scope  Scope
	access *Access
}

// NewCache returns the cache of the namespaces in a scope. It calls accessChanged when one
// of them is lost or regained.
func NewCache(scope Scope, accessChanged func()) *Cache {
	return &Cache{scope: scope, access: &Access{changed: accessChanged, forbidden: map[string]string{}, loaded: map[string]bool{}}}
}

// Options returns the manager's options for its cache.
func (c *Cache) Options() cache.Options {
	// Other people's Secrets would cost memory, and are none of our business.
	ours := cache.ByObject{Label: labels.SelectorFromSet(labels.Set{managed.Label: "true"})}
	shareBundles := newBundleSharer()
	options := cache.Options{
		ByObject: map[client.Object]cache.ByObject{&corev1.Secret{}: ours, &corev1.ConfigMap{}: ours},
		// Every decision says when it is due again, so there is nothing to resync.
		SyncPeriod: new(time.Duration(0)),
		DefaultTransform: func(cached any) (any, error) {
			shareBundles(cached)
			// An update that has no managed fields leaves the API server's as they are.
			return cache.TransformStripManagedFields()(cached)
		},
	}
	if c.scope.Confined() {
		options.HTTPClient = &http.Client{Transport: c.access}
		options.NewInformer = newTolerantInformer
		options.DefaultWatchErrorHandler = logUnlessForbidden
		options.DefaultNamespaces = map[string]cache.Config{}
		for _, namespace := range c.scope.Watched {
			options.DefaultNamespaces[namespace] = cache.Config{}
		}
	}
	return options
}
