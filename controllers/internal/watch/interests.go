package watch

import (
	"slices"
	"sync"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/hierarchy"
)

// Interests record which names each object is interested in. A reconciler keeps them when
// the cache holds too little of its objects to index. They are safe for concurrent use.
type Interests struct {
	mu    sync.Mutex
	names map[hierarchy.ID][]types.NamespacedName
	ids   map[types.NamespacedName][]hierarchy.ID
}

// NewInterests returns an empty record.
func NewInterests() *Interests {
	return &Interests{names: map[hierarchy.ID][]types.NamespacedName{}, ids: map[types.NamespacedName][]hierarchy.ID{}}
}

// Set replaces the names that an object is interested in.
func (i *Interests) Set(id hierarchy.ID, names []types.NamespacedName) {
	i.mu.Lock()
	defer i.mu.Unlock()
	for _, name := range i.names[id] {
		i.ids[name] = slices.DeleteFunc(i.ids[name], func(other hierarchy.ID) bool { return other == id })
		if len(i.ids[name]) == 0 {
			delete(i.ids, name)
		}
	}
	delete(i.names, id)
	for _, name := range names {
		i.names[id] = append(i.names[id], name)
		i.ids[name] = append(i.ids[name], id)
	}
}

// In returns the objects that are interested in a name.
func (i *Interests) In(name types.NamespacedName) []hierarchy.ID {
	i.mu.Lock()
	defer i.mu.Unlock()
	return slices.Clone(i.ids[name])
}
