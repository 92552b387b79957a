package watch

import (
	"context"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan/source"
)

// The field indexes of the cache.
const (
	followsIndex = "follows"
	sourceIndex  = "source"
	// unplacedKey is in the first. No authority's name is without a slash.
	unplacedKey = "unplaced"
)

// IndexByNode lets a kind be queried with [Following] and [Unplaced].
func IndexByNode[Object client.Object](ctx context.Context, mgr manager.Manager, kind Object, nodeOf func(Object) dependants.Node) error {
	return mgr.GetFieldIndexer().IndexField(ctx, kind, followsIndex, func(object client.Object) []string {
		var keys []string
		node := nodeOf(object.(Object))
		for _, name := range node.Follows() {
			keys = append(keys, name.String())
		}
		if node.Unplaced {
			keys = append(keys, unplacedKey)
		}
		return keys
	})
}

// Following selects what is directly below an authority, trusts it, or has left it.
func Following(authority types.NamespacedName) client.ListOption {
	return client.MatchingFields{followsIndex: authority.String()}
}

// Unplaced selects the authorities that have no status yet.
func Unplaced() client.ListOption { return client.MatchingFields{followsIndex: unplacedKey} }

// IndexBySource lets a kind be queried with [Using].
func IndexBySource[Object client.Object](ctx context.Context, mgr manager.Manager, kind Object, sources func(Object) []source.Ref) error {
	return mgr.GetFieldIndexer().IndexField(ctx, kind, sourceIndex, func(object client.Object) []string {
		var keys []string
		for _, ref := range sources(object.(Object)) {
			keys = append(keys, sourceKey(ref))
		}
		return keys
	})
}

// Using selects the objects that write or read a Secret or ConfigMap.
func Using(ref source.Ref) client.ListOption {
	return client.MatchingFields{sourceIndex: sourceKey(ref)}
}

func sourceKey(ref source.Ref) string { return ref.Kind + "/" + ref.Name.String() }
