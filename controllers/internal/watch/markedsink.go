package watch

import (
	"context"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/hierarchy"
)

// A markedSink is the [sink] that holds the items of a [Marked] for one query. An object
// that [Query.Keep] no longer selects is removed, as if it had been deleted.
type markedSink[Item metav1.Object] struct {
	toolscache.Indexer
	feed   *feed
	marked *Marked[Item]
}

func (s *markedSink[Item]) keeps(object metav1.Object) bool {
	return s.feed.Keep == nil || s.feed.Keep(object)
}

// list never holds more than a page of the objects that are not kept.
func (s *markedSink[Item]) list(ctx context.Context) (kept *metav1.List, err error) {
	kept = &metav1.List{}
	kept.ResourceVersion, err = store.Each(ctx, s.feed.client, s.feed.List, func(object client.Object) error {
		if s.keeps(object) {
			kept.Items = append(kept.Items, runtime.RawExtension{Object: object})
		}
		return nil
	}, &s.feed.Options)
	return kept, err
}

func (s *markedSink[Item]) accessChanged(ctx context.Context, refusal error) {
	isExpected := s.feed.Optional && isMissing(refusal)
	if refusal != nil && !isExpected {
		log.FromContext(ctx).Error(refusal, "Going on without this kind, until it can be watched", "kind", s.feed.Kind)
	}
	s.feed.resyncIfStarted()
}

func (s *markedSink[Item]) Add(object any) error { return s.Update(object) }

func (s *markedSink[Item]) Update(object any) error {
	if !s.keeps(object.(metav1.Object)) {
		return s.Delete(object)
	}
	item := s.marked.slim(object.(metav1.Object))
	err := s.Indexer.Update(item)
	s.notify(item)
	return err
}

func (s *markedSink[Item]) Delete(object any) error {
	item, found, err := s.Get(object)
	if found {
		err = s.Indexer.Delete(item)
		s.notify(item)
	}
	return err
}

func (s *markedSink[Item]) Replace(objects []any, resourceVersion string) error {
	var items []any
	for _, object := range objects {
		items = append(items, s.marked.slim(object.(metav1.Object)))
	}
	// Some of the items from before may be of objects that were deleted unseen.
	before := s.List()
	err := s.Indexer.Replace(items, resourceVersion)
	s.notify(slices.Concat(before, items)...)
	return err
}

// notify must be called after the store has changed, since a listener queues a reconcile that reads it.
func (s *markedSink[Item]) notify(items ...any) {
	for _, changed := range s.marked.onChange.list() {
		for _, item := range items {
			changed(s.idOf(item.(Item)), item.(Item))
		}
	}
}

func (s *markedSink[Item]) idOf(item Item) hierarchy.ID {
	return hierarchy.ID{Kind: s.feed.Kind, Name: toolscache.MetaObjectToName(item).AsNamespacedName()}
}
