package store

import (
	"context"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// pageSize is small because a page is in memory four times over while it is decoded, and
// the heap may then grow by most of that again. A query may set another size.
const pageSize = 10

// Each lists objects from the API server one page at a time, and calls visit for each.
// empty is a list of their kind. Each returns the resource version of the whole list,
// which client-go's pager does not.
func Each[Item runtime.Object](ctx context.Context, live client.Reader, empty client.ObjectList, visit func(Item) error, query ...client.ListOption) (string, error) {
	options := (&client.ListOptions{Limit: pageSize}).ApplyOptions(query)
	for {
		page := empty.DeepCopyObject().(client.ObjectList)
		if err := live.List(ctx, page, options); err != nil {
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
