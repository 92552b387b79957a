package store

import (
	"context"
	"strconv"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// An Index finds the cached objects of one kind, through a field index of the manager's
// cache. The objects share memory with the cache, so copy one before changing it.
//
// Its methods return no error, and are for use once a controller has started. The cache has
// loaded by then, and a read fails only in a namespace that the operator does not watch.
type Index[Object client.Object] struct {
	cache     client.Reader
	field     string
	emptyItem Object
	emptyList runtime.Object
}

// NewIndex files each object of a kind under the keys that the function returns for it.
// It must be called before the manager starts.
func NewIndex[Object client.Object](ctx context.Context, s *Store, kind Object, keys func(Object) []string) (*Index[Object], error) {
	gvk, err := s.Client.GroupVersionKindFor(kind)
	if err != nil {
		return nil, err
	}
	list, err := s.Client.Scheme().New(gvk.GroupVersion().WithKind(gvk.Kind + "List"))
	if err != nil {
		return nil, err
	}
	s.indexCount++
	index := &Index[Object]{cache: s.cache, field: "keys" + strconv.Itoa(s.indexCount), emptyItem: kind, emptyList: list}
	return index, s.cache.IndexField(ctx, kind, index.field, func(object client.Object) []string { return keys(object.(Object)) })
}

// Get returns the object of that name, or nil and false if there is none.
func (i *Index[Object]) Get(name types.NamespacedName) (none Object, found bool) {
	object := i.emptyItem.DeepCopyObject().(Object)
	if err := i.cache.Get(context.Background(), name, object, client.UnsafeDisableDeepCopy); err != nil {
		return none, false
	}
	return object, true
}

// Find returns the objects that are filed under a key.
func (i *Index[Object]) Find(key string) []Object { return i.list(client.MatchingFields{i.field: key}) }

// In returns the objects of a namespace.
func (i *Index[Object]) In(namespace string) []Object { return i.list(client.InNamespace(namespace)) }

// All returns every object of the kind.
func (i *Index[Object]) All() []Object { return i.list(&client.ListOptions{}) }

func (i *Index[Object]) list(query client.ListOption) []Object {
	list := i.emptyList.DeepCopyObject().(client.ObjectList)
	_ = i.cache.List(context.Background(), list, query, client.UnsafeDisableDeepCopy)
	var objects []Object
	_ = meta.EachListItem(list, func(item runtime.Object) error {
		objects = append(objects, item.(Object))
		return nil
	})
	return objects
}

// Names returns the namespace and name of each object.
func Names[Object client.Object](objects []Object) []types.NamespacedName {
	names := make([]types.NamespacedName, len(objects))
	for i, object := range objects {
		names[i] = client.ObjectKeyFromObject(object)
	}
	return names
}
