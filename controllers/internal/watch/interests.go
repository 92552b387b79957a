package watch

import (
	"k8s.io/apimachinery/pkg/types"
	toolscache "k8s.io/client-go/tools/cache"

	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/internal/hierarchy"
)

// Interests record which names each object is interested in. A reconciler keeps them when
// the cache holds too little of its objects to index. They are safe for concurrent use.
type Interests struct{ store toolscache.ThreadSafeStore }

type interest struct {
	id    hierarchy.ID
	names []string
}

// NewInterests returns an empty record.
func NewInterests() Interests {
	byName := func(item any) ([]string, error) { return item.(interest).names, nil }
	return Interests{toolscache.NewThreadSafeStore(toolscache.Indexers{keysIndex: byName}, toolscache.Indices{})}
}

// Set replaces the names that an object is interested in, each as "<namespace>/<name>".
func (i Interests) Set(id hierarchy.ID, names []string) {
	if len(names) == 0 {
		i.store.Delete(id.String())
	} else {
		i.store.Update(id.String(), interest{id, names})
	}
}

// Queue queues the objects that are interested in a name.
func (i Interests) Queue(q queue.Queue, name types.NamespacedName) {
	interested, _ := i.store.ByIndex(keysIndex, name.String()) // The index exists.
	for _, item := range interested {
		q.AddID(item.(interest).id, 0)
	}
}
