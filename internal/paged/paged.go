// Package paged lists what a cluster may have too much of to hold at once.
package paged

import (
	"context"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// pageSize suits the operator. A page is in memory four times over while it is decoded, and
// the heap may then grow by most of that again. A query may set another.
const pageSize = 10

// Each visits the items of a list, of which empty gives the kind. It returns the
// resource version that they are all from.
func Each[Item runtime.Object](ctx context.Context, c client.Reader, empty client.ObjectList, visit func(Item) error, query ...client.ListOption) (string, error) {
	options := (&client.ListOptions{Limit: pageSize}).ApplyOptions(query)
	for {
		page := empty.DeepCopyObject().(client.ObjectList)
		if err := c.List(ctx, page, options); err != nil {
			return "", err
		}
		if err := meta.EachListItemWithAlloc(page, func(item runtime.Object) error { return visit(item.(Item)) }); err != nil {
			return "", err
		}
		options.Continue = page.GetContinue()
		if options.Continue == "" {
			return page.GetResourceVersion(), nil
		}
	}
}
