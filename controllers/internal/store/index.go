package store

import (
	"context"
	"reflect"
	"strconv"
	"sync"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// An Index finds the cached objects of one kind. They are the cache's own, and must be
// copied before they are changed. It is complete by the time that any controller starts.
//
// controller-runtime's indexes keep each key twice, and its lists copy every object.
type Index[Object client.Object] struct {
	name string
	// stores has one for each watched namespace.
	stores []toolscache.Indexer
}

// NewIndex files each object of a kind under some keys.
func NewIndex[Object client.Object](ctx context.Context, s *Store, kind Object, keys func(Object) []string) (*Index[Object], error) {
	informer, err := s.informers.GetInformer(ctx, kind)
	if err != nil {
		return nil, err
	}
	stores := s.cache.stores.of(kind)
	index := &Index[Object]{name: strconv.Itoa(len(stores[0].GetIndexers())), stores: stores}
	return index, informer.AddIndexers(toolscache.Indexers{index.name: func(object any) ([]string, error) { return keys(object.(Object)), nil }})
}

// Get reports whether there is an object of that name.
func (i *Index[Object]) Get(name types.NamespacedName) (_ Object, found bool) {
	for _, store := range i.stores {
		// A store in memory has no errors.
		if object, found, _ := store.GetByKey(toolscache.NamespacedNameAsObjectName(name).String()); found {
			return object.(Object), true
		}
	}
	var none Object
	return none, false
}

// Find returns the objects that have a key.
func (i *Index[Object]) Find(key string) []Object { return i.by(i.name, key) }

// In returns those of a namespace.
func (i *Index[Object]) In(namespace string) []Object {
	return i.by(toolscache.NamespaceIndex, namespace)
}

// All returns every one.
func (i *Index[Object]) All() []Object {
	var all []Object
	for _, store := range i.stores {
		all = appendAs(all, store.List())
	}
	return all
}

func (i *Index[Object]) by(index, key string) []Object {
	var all []Object
	for _, store := range i.stores {
		objects, _ := store.ByIndex(index, key) // The index exists.
		all = appendAs(all, objects)
	}
	return all
}

func appendAs[Object client.Object](all []Object, more []any) []Object {
	for _, object := range more {
		all = append(all, object.(Object))
	}
	return all
}

// Names returns those of some objects.
func Names[Object client.Object](objects []Object) []types.NamespacedName {
	names := make([]types.NamespacedName, len(objects))
	for i, object := range objects {
		names[i] = client.ObjectKeyFromObject(object)
	}
	return names
}

// informerStores are where the cache's informers keep their objects, which the cache
// itself does not give out.
type informerStores struct {
	mu     sync.Mutex
	byKind map[reflect.Type][]toolscache.Indexer
}

func (s *informerStores) add(kind runtime.Object, store toolscache.Indexer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.byKind[reflect.TypeOf(kind)] = append(s.byKind[reflect.TypeOf(kind)], store)
}

func (s *informerStores) of(kind runtime.Object) []toolscache.Indexer {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.byKind[reflect.TypeOf(kind)]
}
