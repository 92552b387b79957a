package watch

import (
	"context"
	"sync/atomic"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	apiwatch "k8s.io/apimachinery/pkg/watch"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/controllers/internal/store"
)

// A Query is one kind of object to watch, in one namespace or in all.
type Query struct {
	Kind    string
	List    client.ObjectList
	Options client.ListOptions
	// Keep selects objects by what the API server cannot, such as an annotation.
	// If it is nil, every object is kept.
	Keep func(metav1.Object) bool
	// Optional is set for a kind whose CRD may be installed later, or never.
	Optional bool
}

// A feed watches other people's objects with client-go's reflector. Unlike an informer of
// the manager's cache, it need not keep every object that it sees, and it does not stop
// the operator from starting when its kind is forbidden or missing.
type feed struct {
	Query
	client client.WithWatch
	sink   sink
	resync *Resync
	// starting ends once the feed has given its first list to its sink, or has been refused.
	starting    context.Context
	markStarted context.CancelFunc
	// refused is set while the API server forbids the kind, or does not have it.
	refused atomic.Bool
}

// A sink is where a feed puts the objects that it sees.
type sink interface {
	toolscache.ReflectorStore
	// list returns the objects for Replace, and the resource version to watch from.
	list(context.Context) (*metav1.List, error)
	// accessChanged is given the API server's refusal, or nil once that has ended.
	accessChanged(ctx context.Context, refusal error)
}

// startFeeds runs feeds until ctx ends. It returns once each has started.
func startFeeds(ctx context.Context, feeds []*feed) {
	for _, f := range feeds {
		f.starting, f.markStarted = context.WithCancel(ctx)
		go f.run(ctx)
	}
	for _, f := range feeds {
		<-f.starting.Done()
	}
}

// resyncIfStarted has everything reconciled again. That is needless while the feed starts,
// since a controller that depends on it makes no decision until then.
func (f *feed) resyncIfStarted() {
	if f.starting.Err() != nil {
		f.resync.Now()
	}
}

func (f *feed) run(ctx context.Context) {
	source := &toolscache.ListWatch{
		ListWithContextFunc: func(ctx context.Context, _ metav1.ListOptions) (runtime.Object, error) { return f.sink.list(ctx) },
		WatchFuncWithContext: func(ctx context.Context, options metav1.ListOptions) (apiwatch.Interface, error) {
			f.markStarted()
			return f.watch(ctx, options)
		},
	}
	// After an outage, the default back-off would leave a change unseen for up to a minute.
	options := toolscache.ReflectorOptions{TypeDescription: f.Kind, Backoff: &wait.Backoff{Duration: time.Second}}
	reflector := toolscache.NewReflectorWithOptions(store.ListFirst{ListWatch: source}, nil, f.sink, options)
	wait.NonSlidingUntilWithContext(ctx, func(ctx context.Context) {
		switch err := reflector.ListAndWatchWithContext(ctx); {
		case apierrors.IsForbidden(err), isMissing(err):
			f.setRefusal(ctx, err)
			f.markStarted()
		case err != nil:
			toolscache.DefaultWatchErrorHandler(ctx, reflector, err)
		}
	}, store.AskAgainAfter)
}

func (f *feed) watch(ctx context.Context, options metav1.ListOptions) (apiwatch.Interface, error) {
	w, err := f.client.Watch(ctx, f.List.DeepCopyObject().(client.ObjectList),
		&client.ListOptions{Namespace: f.Options.Namespace, LabelSelector: f.Options.LabelSelector, Raw: &options})
	if err == nil {
		f.setRefusal(ctx, nil)
	}
	return w, err
}

func (f *feed) setRefusal(ctx context.Context, refusal error) {
	if isRefused := refusal != nil; f.refused.Swap(isRefused) != isRefused {
		f.sink.accessChanged(ctx, refusal)
	}
}

func isMissing(err error) bool { return apierrors.IsNotFound(err) || meta.IsNoMatchError(err) }
