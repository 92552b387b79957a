// Package cli is what the commands that work on a cluster share: how they read and edit
// Certwright's objects, and how they refuse. Each command has a package below it.
package cli

import (
	"context"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/tools/pager"
	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/resource"
)

// A Verdict is an error that says why a command refused to act, or why the result is bad,
// although the command could read all that it needed. The program then exits with 1.
type Verdict string

func (v Verdict) Error() string { return string(v) }

// Get reads an object of one of Certwright's three kinds. After an error, the result is empty.
func Get(ctx context.Context, c client.Reader, id hierarchy.ID) (*resource.Resource, error) {
	object := resource.New(id.Kind)
	err := c.Get(ctx, id.Name, object)
	return resource.Of(object), err
}

// Each lists the objects of one kind in pages, and visits each of them. The empty list
// gives the kind.
func Each[Item any](ctx context.Context, c client.Reader, empty client.ObjectList, visit func(Item) error, query ...client.ListOption) error {
	pages := pager.New(func(ctx context.Context, page metav1.ListOptions) (runtime.Object, error) {
		list := empty.DeepCopyObject().(client.ObjectList)
		return list, c.List(ctx, list, append(query, client.Limit(page.Limit), client.Continue(page.Continue))...)
	})
	return pages.EachListItem(ctx, metav1.ListOptions{}, func(item runtime.Object) error { return visit(item.(Item)) })
}

// conflictBackoff outlasts the status updates of a busy rotation, and a script that
// revokes many certificates at once.
var conflictBackoff = wait.Backoff{Steps: 100, Duration: 50 * time.Millisecond, Jitter: 4}

// Edit reads an object, lets edit change it, and patches it if edit did. It reports
// whether there was a change. The patch is conditional on the resource version, so it
// cannot drop an entry that someone else has just added. After a conflict, Edit starts again.
func Edit(ctx context.Context, c client.Client, id hierarchy.ID, edit func(*resource.Resource) error) (changed bool, _ error) {
	err := retry.RetryOnConflict(conflictBackoff, func() error {
		r, err := Get(ctx, c, id)
		if err != nil {
			return err
		}
		before := r.DeepCopyObject().(client.Object)
		if err := edit(r); err != nil {
			return err
		}
		changed = !equality.Semantic.DeepEqual(before, r.Object)
		if !changed {
			return nil
		}
		return c.Patch(ctx, r.Object, client.MergeFromWithOptions(before, client.MergeFromWithOptimisticLock{}))
	})
	return changed, err
}
