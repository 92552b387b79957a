package store

import (
	"context"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/apimachinery/pkg/watch"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/log"
)

// AskAgainAfter is how often a list that the API server forbids is tried again.
const AskAgainAfter = 5 * time.Second

// A tolerantList feeds the informer of one kind in one namespace, whose calls never
// overlap. If it is forbidden from the start, the informer starts empty. If that comes
// later, the informer keeps what it has, since none of it is known to be deleted.
type tolerantList struct {
	access *Access
	source toolscache.ListerWatcherWithContext
	// started is set once the informer has had an answer, and read once that was a true one.
	started, read bool
}

type plainListWatch struct{ *toolscache.ListWatch }

// IsWatchListSemanticsUnSupported has the informer list before it watches, so that a
// watch which is allowed means that the informer has the objects.
func (plainListWatch) IsWatchListSemanticsUnSupported() bool { return true }

func (l *tolerantList) forInformer() plainListWatch {
	return plainListWatch{&toolscache.ListWatch{ListWithContextFunc: l.list, WatchFuncWithContext: l.watch}}
}

func (l *tolerantList) list(ctx context.Context, options metav1.ListOptions) (list runtime.Object, _ error) {
	// It waits here because the informer would back off to a minute.
	err := wait.PollUntilContextCancel(ctx, AskAgainAfter, true, func(ctx context.Context) (done bool, err error) {
		list, err = l.source.ListWithContext(ctx, options)
		namespace := l.access.forbiddenIn(err)
		if namespace == "" {
			return true, err
		}
		if l.access.set(l, refusal{namespace: namespace, unread: !l.read}) {
			log.FromContext(ctx).Error(err, "Going on without this namespace; create it and its Role, or take it out of --watch-namespaces", "namespace", namespace)
		}
		if l.started {
			return false, nil
		}
		list = &metav1.List{}
		return true, nil
	})
	l.started = l.started || err == nil
	return list, err
}

func (l *tolerantList) watch(ctx context.Context, options metav1.ListOptions) (watch.Interface, error) {
	w, err := l.source.WatchWithContext(ctx, options)
	if err == nil {
		l.read = true
		l.access.set(l, refusal{})
	}
	return w, err
}
