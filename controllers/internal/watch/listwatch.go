package watch

import (
	"context"
	"maps"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	apiwatch "k8s.io/apimachinery/pkg/watch"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/paged"
	"certwright.io/certwright/internal/plan/managed"
)

// A listWatch feeds an informer, and never holds a whole list as the API server sent
// it. An informer's own list would, before Kubernetes 1.34.
type listWatch struct {
	*toolscache.ListWatch
}

// IsWatchListSemanticsUnSupported has the informer list in the same way everywhere.
func (listWatch) IsWatchListSemanticsUnSupported() bool { return true }

// newListWatch calls watching whenever a watch has been allowed.
func newListWatch(c client.WithWatch, query Query, watching func()) listWatch {
	list := func(ctx context.Context, _ metav1.ListOptions) (runtime.Object, error) {
		all := &metav1.List{}
		var err error
		all.ResourceVersion, err = paged.Each(ctx, c, query.List, func(object client.Object) error {
			Trim(object)
			all.Items = append(all.Items, runtime.RawExtension{Object: object})
			return nil
		}, &query.Options)
		return all, err
	}
	watch := func(ctx context.Context, options metav1.ListOptions) (apiwatch.Interface, error) {
		w, err := c.Watch(ctx, query.List.DeepCopyObject().(client.ObjectList),
			&client.ListOptions{Namespace: query.Options.Namespace, LabelSelector: query.Options.LabelSelector, Raw: &options})
		if err == nil {
			watching()
		}
		return w, err
	}
	return listWatch{&toolscache.ListWatch{ListWithContextFunc: list, WatchFuncWithContext: watch}}
}

// Trim drops the bulk of an object's metadata, and keeps our own annotations.
func Trim(object metav1.Object) {
	object.SetManagedFields(nil)
	maps.DeleteFunc(object.GetAnnotations(), func(key, _ string) bool { return !strings.HasPrefix(key, managed.Prefix) })
}
