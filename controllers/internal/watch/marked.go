package watch

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	ctrlsource "sigs.k8s.io/controller-runtime/pkg/source"

	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/managed"
)

// A Marked caches a few fields of other people's objects that ask for something, by a
// label or an annotation. It is separate from the manager's cache, which would keep the
// whole operator from starting when one permission is missing.
type Marked[Item metav1.Object] struct {
	slim  func(metav1.Object) Item
	feeds []*feed
	sinks []*markedSink[Item]
	start sync.Once

	onChange listeners[func(hierarchy.ID, Item)]
}

const keysIndex = "keys"

// NewMarked returns a cache of the objects that the queries select. It keeps the item that
// slim makes of each object, and files that under its keys for [Marked.Find]. It resyncs
// when a permission is granted or taken away.
func NewMarked[Item metav1.Object](c client.WithWatch, resync *Resync, queries []Query, slim func(metav1.Object) Item, keys func(Item) []string) *Marked[Item] {
	m := &Marked[Item]{slim: slim}
	for _, query := range queries {
		indexers := toolscache.Indexers{keysIndex: func(item any) ([]string, error) { return keys(item.(Item)), nil }}
		f := &feed{Query: query, client: c, resync: resync}
		s := &markedSink[Item]{Indexer: toolscache.NewIndexer(toolscache.MetaNamespaceKeyFunc, indexers), feed: f, marked: m}
		f.sink = s
		m.feeds = append(m.feeds, f)
		m.sinks = append(m.sinks, s)
	}
	return m
}

// Refused returns the kinds that the operator may not watch, leaving out some namespaces.
func (m *Marked[Item]) Refused(except []string) []string {
	var kinds []string
	for _, f := range m.feeds {
		if f.refused.Load() && !slices.Contains(except, f.Options.Namespace) {
			kinds = append(kinds, f.Kind)
		}
	}
	return managed.Union(kinds)
}

// await returns once each kind is loaded or refused. Its first call starts the feeds.
func (m *Marked[Item]) await(ctx context.Context) { m.start.Do(func() { startFeeds(ctx, m.feeds) }) }

// Loaded is the source for a controller whose decisions read this cache. It only holds the
// controller back until the cache has loaded.
func (m *Marked[Item]) Loaded() ctrlsource.Source {
	return ctrlsource.Func(func(ctx context.Context, _ queue.Raw) error {
		m.await(ctx)
		return nil
	})
}

// OnChange is the source for the controller of the marked objects themselves. It calls
// started once the cache has loaded. It then calls changed for each object in the cache,
// and again whenever an object is added, updated or removed.
func (m *Marked[Item]) OnChange(started func(), changed func(q queue.Queue, id hierarchy.ID, item Item)) ctrlsource.Source {
	return ctrlsource.Func(func(ctx context.Context, raw queue.Raw) error {
		m.await(ctx)
		started()
		m.onChange.add(func(id hierarchy.ID, item Item) { changed(queue.From(raw), id, item) })
		for _, s := range m.sinks {
			s.notify(s.List()...)
		}
		return nil
	})
}

// Get returns an object's item, or the zero value if the object is not cached.
func (m *Marked[Item]) Get(id hierarchy.ID) Item {
	for _, s := range m.sinks {
		// A store in memory has no errors.
		if item, found, _ := s.GetByKey(toolscache.NamespacedNameAsObjectName(id.Name).String()); found && s.feed.Kind == id.Kind {
			return item.(Item)
		}
	}
	var none Item
	return none
}

// Find returns the items that are filed under a key.
func (m *Marked[Item]) Find(key string) map[hierarchy.ID]Item {
	found := map[hierarchy.ID]Item{}
	for _, s := range m.sinks {
		items, _ := s.ByIndex(keysIndex, key) // The index exists.
		for _, item := range items {
			found[s.idOf(item.(Item))] = item.(Item)
		}
	}
	return found
}

// Metadata returns the item of an object of which only the name and Certwright's own annotations matter.
func Metadata(object metav1.Object) *metav1.ObjectMeta {
	annotations := object.GetAnnotations()
	maps.DeleteFunc(annotations, func(key, _ string) bool { return !strings.HasPrefix(key, managed.Prefix) })
	return &metav1.ObjectMeta{
		Namespace: object.GetNamespace(), Name: object.GetName(), UID: object.GetUID(), ResourceVersion: object.GetResourceVersion(), Annotations: annotations,
	}
}
