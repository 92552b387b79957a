package watch

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"
	ctrlsource "sigs.k8s.io/controller-runtime/pkg/source"

	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/managed"
)

// A Marked caches a little of other people's objects, which ask for something by a
// label or an annotation. It is apart from the manager's cache, which would keep the
// whole operator from starting for want of one permission.
type Marked[Item metav1.Object] struct {
	informers []*markedInformer
	start     sync.Once

	mu sync.Mutex
	// onAccess are called when a permission comes or goes.
	onAccess []func()
}

// A Query is one kind of object to cache, in one namespace or in all.
type Query struct {
	Kind    string
	List    client.ObjectList
	Options client.ListOptions
	// Keep, if it is set, selects by what no query can: the rest are never cached.
	Keep func(metav1.Object) bool
	// Optional is set for a kind whose CRD may come later, or never.
	Optional bool
}

type markedInformer struct {
	toolscache.SharedIndexInformer
	Query
	// refusal is the API server's, while it does not let the kind be watched.
	refusal atomic.Pointer[error]
}

const keysIndex = "keys"

// NewMarked keeps what slim makes of each object, under the keys for [Marked.Find].
// slim may be given its own result.
func NewMarked[Item metav1.Object](c client.WithWatch, queries []Query, slim func(metav1.Object) Item, keys func(Item) []string) (*Marked[Item], error) {
	m := &Marked[Item]{}
	indexers := toolscache.Indexers{keysIndex: func(item any) ([]string, error) { return keys(item.(Item)), nil }}
	for _, query := range queries {
		i := &markedInformer{Query: query}
		source := listWatch{client: c, Query: query, filter: newFilter(query.Keep), noteRefusal: func(err *error) { m.setRefusal(i, err) }}
		i.SharedIndexInformer = toolscache.NewSharedIndexInformer(source.forInformer(), nil, 0, indexers)
		if err := i.SetTransform(func(object any) (any, error) { return slim(object.(metav1.Object)), nil }); err != nil {
			return nil, err
		}
		err := i.SetWatchErrorHandlerWithContext(func(ctx context.Context, r *toolscache.Reflector, err error) {
			switch {
			case query.Optional && isMissing(err):
			case !apierrors.IsForbidden(err) && !isMissing(err):
				toolscache.DefaultWatchErrorHandler(ctx, r, err)
			case m.setRefusal(i, &err):
				log.FromContext(ctx).Error(err, "Going on without this kind, until it can be watched", "kind", query.Kind)
			}
		})
		if err != nil {
			return nil, err
		}
		m.informers = append(m.informers, i)
	}
	return m, nil
}

// setRefusal reports whether that is news.
func (m *Marked[Item]) setRefusal(i *markedInformer, refusal *error) bool {
	if (i.refusal.Swap(refusal) == nil) == (refusal == nil) {
		return false
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, call := range m.onAccess {
		call()
	}
	return true
}

// Refused returns the kinds that the operator may not watch, outside some namespaces.
func (m *Marked[Item]) Refused(except []string) []string {
	var kinds []string
	for _, i := range m.informers {
		if i.refusal.Load() != nil && !slices.Contains(except, i.Options.Namespace) {
			kinds = append(kinds, i.Kind)
		}
	}
	return managed.Union(kinds)
}

// await starts the informers, and returns once each has its objects or is refused.
func (m *Marked[Item]) await(ctx context.Context) {
	m.start.Do(func() {
		for _, i := range m.informers {
			go i.RunWithContext(ctx)
		}
	})
	for _, i := range m.informers {
		// It fails only when the operator is stopping.
		_ = wait.PollUntilContextCancel(ctx, 10*time.Millisecond, true, func(context.Context) (bool, error) {
			return i.HasSynced() || i.refusal.Load() != nil, nil
		})
	}
}

// OnAccessChange is for a controller whose decisions read the cache. It starts only
// once that can be relied on, and calls changed when a permission comes or goes.
func (m *Marked[Item]) OnAccessChange(changed func(queue.Queue)) ctrlsource.Source {
	return ctrlsource.Func(func(ctx context.Context, raw queue.Raw) error {
		m.await(ctx)
		m.mu.Lock()
		defer m.mu.Unlock()
		m.onAccess = append(m.onAccess, func() { changed(queue.From(raw)) })
		return nil
	})
}

// OnChange is for the controller of the objects themselves. It calls started once
// they are all there, and then changed for each version of each, the last included.
func (m *Marked[Item]) OnChange(started func(), changed func(q queue.Queue, id hierarchy.ID, item Item)) ctrlsource.Source {
	return ctrlsource.Func(func(ctx context.Context, raw queue.Raw) error {
		m.await(ctx)
		started()
		for _, i := range m.informers {
			handle := func(object any) {
				if gone, ok := object.(toolscache.DeletedFinalStateUnknown); ok {
					object = gone.Obj
				}
				changed(queue.From(raw), i.idOf(object.(Item)), object.(Item))
			}
			update := func(before, after any) {
				handle(before)
				handle(after)
			}
			if _, err := i.AddEventHandler(toolscache.ResourceEventHandlerFuncs{AddFunc: handle, UpdateFunc: update, DeleteFunc: handle}); err != nil && ctx.Err() == nil {
				return err
			}
		}
		return nil
	})
}

func (i *markedInformer) idOf(item metav1.Object) hierarchy.ID {
	return hierarchy.ID{Kind: i.Kind, Name: toolscache.MetaObjectToName(item).AsNamespacedName()}
}

// Get returns the zero value if there is no such object.
func (m *Marked[Item]) Get(id hierarchy.ID) Item {
	for _, i := range m.informers {
		// A store in memory has no errors.
		if item, found, _ := i.GetStore().GetByKey(toolscache.NamespacedNameAsObjectName(id.Name).String()); found && i.Kind == id.Kind {
			return item.(Item)
		}
	}
	var none Item
	return none
}

// Find returns the objects that have a key.
func (m *Marked[Item]) Find(key string) map[hierarchy.ID]Item {
	found := map[hierarchy.ID]Item{}
	for _, i := range m.informers {
		items, _ := i.GetIndexer().ByIndex(keysIndex, key) // The index exists.
		for _, item := range items {
			found[i.idOf(item.(Item))] = item.(Item)
		}
	}
	return found
}
