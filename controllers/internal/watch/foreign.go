package watch

import (
	"context"
	"sync"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/client"
	ctrlsource "sigs.k8s.io/controller-runtime/pkg/source"

	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
)

// A foreignWatch reports changes to other people's Secrets and ConfigMaps: CSRs,
// imports, passwords, and any object that has the name of one of ours. It keeps
// nothing, not even names, so the number of those objects costs no memory.
type foreignWatch struct {
	feeds    []*feed
	start    sync.Once
	onChange listeners[func(source.Ref)]
}

func newForeignWatch(live client.WithWatch, namespaces []string, resync *Resync) *foreignWatch {
	notOurs, _ := labels.Parse(managed.Label + "!=true") // The text is constant.
	w := &foreignWatch{}
	for _, namespace := range namespaces {
		for _, kind := range []string{source.KindSecret, source.KindConfigMap} {
			list := resource.MetadataList(corev1.SchemeGroupVersion.WithKind(kind))
			f := &feed{client: live, resync: resync, Query: Query{Kind: kind, List: list, Options: client.ListOptions{Namespace: namespace, LabelSelector: notOurs}}}
			f.sink = foreignSink{f, w}
			w.feeds = append(w.feeds, f)
		}
	}
	return w
}

// OnForeignChange calls changed for each change to someone else's Secret or ConfigMap. The
// controller starts after the watch has, so that no change can fall between one of its
// decisions and the watch.
func (w *Watcher) OnForeignChange(changed func(queue.Queue, source.Ref)) ctrlsource.Source {
	return ctrlsource.Func(func(ctx context.Context, raw queue.Raw) error {
		w.foreign.start.Do(func() { startFeeds(ctx, w.foreign.feeds) })
		w.foreign.onChange.add(func(ref source.Ref) { changed(queue.From(raw), ref) })
		return nil
	})
}

// A foreignSink is a [sink] that passes each event on, and stores nothing.
type foreignSink struct {
	feed  *feed
	watch *foreignWatch
}

// list returns no objects, and only the resource version of this moment.
func (s foreignSink) list(ctx context.Context) (*metav1.List, error) {
	page := s.feed.List.DeepCopyObject().(client.ObjectList)
	err := s.feed.client.List(ctx, page, client.InNamespace(s.feed.Options.Namespace), client.Limit(1))
	return &metav1.List{ListMeta: metav1.ListMeta{ResourceVersion: page.GetResourceVersion()}}, err
}

// accessChanged does nothing, since [store.Access] reports a namespace that is forbidden.
func (foreignSink) accessChanged(context.Context, error) {}

func (s foreignSink) Add(object any) error    { return s.Update(object) }
func (s foreignSink) Delete(object any) error { return s.Update(object) }
func (foreignSink) Resync() error             { return nil }

func (s foreignSink) Update(object any) error {
	for _, changed := range s.watch.onChange.list() {
		changed(source.Ref{Kind: s.feed.Kind, Name: client.ObjectKeyFromObject(object.(client.Object))})
	}
	return nil
}

// Replace is called when the watch starts from the present, and not from where it ended.
func (s foreignSink) Replace([]any, string) error {
	s.feed.resyncIfStarted()
	return nil
}
