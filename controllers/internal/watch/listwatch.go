package watch

import (
	"context"
	"maps"
	"strings"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	apiwatch "k8s.io/apimachinery/pkg/watch"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/paged"
	"certwright.io/certwright/internal/plan/managed"
)

// lookAgainAfter is how often a kind whose CRD is missing is looked for.
const lookAgainAfter = 10 * time.Second

// A listWatch feeds an informer, and never holds a whole list as the API server sent
// it. An informer's own list would, before Kubernetes 1.34.
type listWatch struct {
	client client.WithWatch
	Query
	filter *filter
	// noteRefusal is given nil whenever a watch has been allowed.
	noteRefusal func(*error)
}

type pagedListWatch struct{ *toolscache.ListWatch }

// IsWatchListSemanticsUnSupported has the informer list in the same way everywhere.
func (pagedListWatch) IsWatchListSemanticsUnSupported() bool { return true }

func (l listWatch) forInformer() pagedListWatch {
	return pagedListWatch{&toolscache.ListWatch{ListWithContextFunc: l.awaitList, WatchFuncWithContext: l.watch}}
}

func isMissing(err error) bool { return apierrors.IsNotFound(err) || meta.IsNoMatchError(err) }

// awaitList waits for an optional kind, since the informer would back off to a minute.
func (l listWatch) awaitList(ctx context.Context, _ metav1.ListOptions) (all runtime.Object, _ error) {
	err := wait.PollUntilContextCancel(ctx, lookAgainAfter, true, func(ctx context.Context) (done bool, err error) {
		all, err = l.list(ctx)
		if l.Optional && isMissing(err) {
			l.noteRefusal(new(err))
			return false, nil
		}
		return true, err
	})
	return all, err
}

func (l listWatch) list(ctx context.Context) (*metav1.List, error) {
	all := &metav1.List{}
	var err error
	all.ResourceVersion, err = paged.Each(ctx, l.client, l.List, func(object client.Object) error {
		if matches, _ := l.filter.admit(object); matches {
			Trim(object)
			all.Items = append(all.Items, runtime.RawExtension{Object: object})
		}
		return nil
	}, &l.Options)
	return all, err
}

func (l listWatch) watch(ctx context.Context, options metav1.ListOptions) (apiwatch.Interface, error) {
	w, err := l.client.Watch(ctx, l.List.DeepCopyObject().(client.ObjectList),
		&client.ListOptions{Namespace: l.Options.Namespace, LabelSelector: l.Options.LabelSelector, Raw: &options})
	if err != nil {
		return nil, err
	}
	l.noteRefusal(nil)
	return l.filter.apply(w), nil
}

// Trim drops the bulk of an object's metadata, and keeps our own annotations.
func Trim(object metav1.Object) {
	object.SetManagedFields(nil)
	maps.DeleteFunc(object.GetAnnotations(), func(key, _ string) bool { return !strings.HasPrefix(key, managed.Prefix) })
}
