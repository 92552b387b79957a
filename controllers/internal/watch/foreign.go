package watch

import (
	"context"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	apiwatch "k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/metadata"
	toolscache "k8s.io/client-go/tools/cache"
	toolswatch "k8s.io/client-go/tools/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	ctrlsource "sigs.k8s.io/controller-runtime/pkg/source"

	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// A foreignWatch reports changes to other people's Secrets and ConfigMaps: CSRs,
// imports, passwords, and whatever is in the way of our own. Unlike an informer
// it keeps nothing, not even names, so their number costs no memory.
type foreignWatch struct {
	client     metadata.Interface
	namespaces []string
	start      sync.Once

	mu        sync.Mutex
	listeners []listener
}

type listener struct {
	changed func(source.Ref)
	// missed is called when changes may have gone unseen.
	missed func()
}

func newForeignWatch(mgr manager.Manager, namespaces []string) (*foreignWatch, error) {
	c, err := metadata.NewForConfigAndClient(mgr.GetConfig(), mgr.GetHTTPClient())
	return &foreignWatch{client: c, namespaces: namespaces}, err
}

// OnForeignChange calls changed for other people's Secrets and ConfigMaps, and
// missed when changes to them may have gone unseen. Its controller starts once the
// watch has, so that nothing can change unseen between a decision and the watch.
func (w *Watcher) OnForeignChange(changed func(queue.Queue, source.Ref), missed func(queue.Queue)) ctrlsource.Source {
	f := w.foreign
	return ctrlsource.Func(func(ctx context.Context, raw queue.Raw) error {
		q := queue.From(raw)
		f.mu.Lock()
		f.listeners = append(f.listeners, listener{
			changed: func(ref source.Ref) { changed(q, ref) },
			missed:  func() { missed(q) },
		})
		f.mu.Unlock()
		f.start.Do(func() {
			for _, namespace := range f.namespaces {
				for kind, resource := range map[string]string{source.KindSecret: "secrets", source.KindConfigMap: "configmaps"} {
					objects := f.client.Resource(corev1.SchemeGroupVersion.WithResource(resource)).Namespace(namespace)
					go f.follow(ctx, kind, objects, currentVersion(ctx, objects))
				}
			}
		})
		return nil
	})
}

// currentVersion returns the resource version of this moment. It returns "" once ctx
// has ended, or if the list is forbidden, which [store.Access] reports.
func currentVersion(ctx context.Context, objects metadata.ResourceInterface) (version string) {
	_ = wait.PollUntilContextCancel(ctx, time.Second, true, func(ctx context.Context) (bool, error) {
		list, err := objects.List(ctx, metav1.ListOptions{Limit: 1})
		switch {
		case apierrors.IsForbidden(err):
			return true, nil
		case err != nil:
			log.FromContext(ctx).Error(err, "Starting a watch")
			return false, nil
		}
		version = list.ResourceVersion
		return true, nil
	})
	return version
}

// follow watches from a version, or if that is "", from when it is allowed to.
func (f *foreignWatch) follow(ctx context.Context, kind string, objects metadata.ResourceInterface, version string) {
	for {
		pause := store.AskAgainAfter
		if version != "" {
			f.watchFrom(ctx, kind, objects, version)
			pause = time.Second
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		version = currentVersion(ctx, objects)
		if version != "" {
			f.each(func(l listener) { l.missed() })
		}
	}
}

// watchFrom resumes by itself, and ends only when the server has forgotten the version,
// or forbids the watch.
func (f *foreignWatch) watchFrom(ctx context.Context, kind string, objects metadata.ResourceInterface, version string) {
	watcher := &toolscache.ListWatch{WatchFuncWithContext: func(ctx context.Context, options metav1.ListOptions) (apiwatch.Interface, error) {
		options.LabelSelector = managed.Label + "!=true"
		return objects.Watch(ctx, options)
	}}
	w, err := toolswatch.NewRetryWatcherWithContext(ctx, version, watcher)
	if err != nil {
		return
	}
	for e := range w.ResultChan() {
		if object, ok := e.Object.(client.Object); ok {
			f.each(func(l listener) { l.changed(source.Ref{Kind: kind, Name: client.ObjectKeyFromObject(object)}) })
		}
	}
}

func (f *foreignWatch) each(call func(listener)) {
	f.mu.Lock()
	listeners := f.listeners
	f.mu.Unlock()
	for _, l := range listeners {
		call(l)
	}
}
