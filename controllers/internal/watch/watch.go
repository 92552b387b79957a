// Package watch turns what happens in the cluster into objects to reconcile.
package watch

import (
	"context"
	"maps"

	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"

	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
)

// A Watcher has the indexes and the watches that the controllers share.
type Watcher struct {
	Indexes
	scope   store.Scope
	foreign *foreignWatch
}

// New returns the watcher of a store. sources lists the Secrets and ConfigMaps that an object uses.
func New(ctx context.Context, s *store.Store, resync *Resync, sources func(*resource.Resource) []source.Ref) (*Watcher, error) {
	indexes, err := newIndexes(ctx, s, sources)
	return &Watcher{Indexes: indexes, scope: s.Scope, foreign: newForeignWatch(s.Live, s.ToList(), resync)}, err
}

// A Change is an event of the cache. Before is nil for a creation, and After for a deletion.
type Change struct {
	Before, After client.Object
	// Initial is set for an object that was there at the start.
	Initial bool
}

// IsDeletion reports whether the object is gone.
func (c Change) IsDeletion() bool { return c.After == nil }

func (c Change) isUpdate() bool { return c.Before != nil && c.After != nil }

// Object returns the latest version of the object.
func (c Change) Object() client.Object {
	if c.IsDeletion() {
		return c.Before
	}
	return c.After
}

// OnChange returns a handler that calls changed for each event. It skips the objects that
// were there at the start, since everything is reconciled then anyway.
func OnChange(changed func(queue.Queue, Change)) handler.Funcs {
	return OnEveryChange(func(q queue.Queue, c Change) {
		if !c.Initial {
			changed(q, c)
		}
	})
}

// OnEveryChange is [OnChange] with the objects that were there at the start.
func OnEveryChange(changed func(queue.Queue, Change)) handler.Funcs {
	return handler.Funcs{
		CreateFunc: func(_ context.Context, e event.CreateEvent, raw queue.Raw) {
			changed(queue.From(raw), Change{After: e.Object, Initial: e.IsInInitialList})
		},
		UpdateFunc: func(_ context.Context, e event.UpdateEvent, raw queue.Raw) {
			changed(queue.From(raw), Change{Before: e.ObjectOld, After: e.ObjectNew})
		},
		DeleteFunc: func(_ context.Context, e event.DeleteEvent, raw queue.Raw) {
			changed(queue.From(raw), Change{Before: e.Object})
		},
	}
}

// OnNamespaceChange calls changed when a namespace comes, goes or is relabelled.
func (w *Watcher) OnNamespaceChange(b *builder.Builder, changed func(q queue.Queue, namespace string)) {
	if w.scope.Confined() {
		return
	}
	b.Watches(store.NewNamespace(), OnChange(func(q queue.Queue, c Change) {
		if c.isUpdate() && c.After.GetDeletionTimestamp() == nil && maps.Equal(c.Before.GetLabels(), c.After.GetLabels()) {
			return
		}
		changed(q, c.Object().GetName())
	}))
}
