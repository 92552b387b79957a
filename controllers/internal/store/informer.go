package store

import (
	"context"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	toolscache "k8s.io/client-go/tools/cache"
)

// AskAgainAfter is how often a list that the API server refuses is tried again.
const AskAgainAfter = 5 * time.Second

// ListFirst makes a reflector list and then watch, on every version of Kubernetes. It
// would otherwise get its first objects from the watch, where the API server allows that.
type ListFirst struct{ *toolscache.ListWatch }

// IsWatchListSemanticsUnSupported is how client-go asks.
func (ListFirst) IsWatchListSemanticsUnSupported() bool { return true }

// newTolerantInformer returns a confined operator's informer for one kind in one namespace.
// If the first list is forbidden, the informer starts empty, so that the cache does not wait
// for it for ever. If a later list is forbidden, the informer keeps the objects that it
// has, since none of them is known to be deleted.
func newTolerantInformer(lw toolscache.ListerWatcher, kind runtime.Object, resync time.Duration, indexers toolscache.Indexers) toolscache.SharedIndexInformer {
	source := toolscache.ToListerWatcherWithContext(lw)
	hasStarted := false
	list := func(ctx context.Context, options metav1.ListOptions) (objects runtime.Object, _ error) {
		// The retries are here because the informer would back off to a minute.
		err := wait.PollUntilContextCancel(ctx, AskAgainAfter, true, func(ctx context.Context) (done bool, err error) {
			objects, err = source.ListWithContext(ctx, options)
			if !apierrors.IsForbidden(err) {
				return true, err
			}
			objects = &metav1.List{}
			return !hasStarted, nil
		})
		hasStarted = hasStarted || err == nil
		return objects, err
	}
	tolerant := ListFirst{&toolscache.ListWatch{ListWithContextFunc: list, WatchFuncWithContext: source.WatchWithContext}}
	return toolscache.NewSharedIndexInformer(tolerant, kind, resync, indexers)
}

// logUnlessForbidden is the error handler of those informers. [Access] logs a refusal once.
func logUnlessForbidden(ctx context.Context, r *toolscache.Reflector, err error) {
	if !apierrors.IsForbidden(err) {
		toolscache.DefaultWatchErrorHandler(ctx, r, err)
	}
}
