package queue

import (
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/hierarchy"
)

// KeyOf returns an object's key in the queue of a controller that handles several kinds.
// The name in the key is "<Kind>/<name>".
func KeyOf(id hierarchy.ID) types.NamespacedName {
	return types.NamespacedName{Namespace: id.Name.Namespace, Name: id.Kind + "/" + id.Name.Name}
}

// IDOf is the inverse of [KeyOf].
func IDOf(key types.NamespacedName) hierarchy.ID {
	kind, name, _ := strings.Cut(key.Name, "/")
	return hierarchy.ID{Kind: kind, Name: types.NamespacedName{Namespace: key.Namespace, Name: name}}
}

// AddID queues an object under its [KeyOf], after a delay.
func (q Queue) AddID(id hierarchy.ID, after time.Duration) { q.add(KeyOf(id), Urgent, after) }
