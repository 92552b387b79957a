package store

import (
	"context"
	"slices"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/resource"
)

// A Scope is the namespaces that the operator's flags name.
type Scope struct {
	// Watched is empty for the whole cluster.
	Watched []string
	// ClusterAuthorities are the namespaces whose authorities may act on other namespaces.
	ClusterAuthorities []string
}

// Confined reports whether the operator has only Roles, in the watched namespaces.
func (s Scope) Confined() bool { return len(s.Watched) > 0 }

// ToList returns the namespaces to list or watch. The empty name stands for the whole cluster.
func (s Scope) ToList() []string {
	if s.Confined() {
		return s.Watched
	}
	return []string{metav1.NamespaceAll}
}

// Includes reports whether the operator looks after a namespace.
func (s Scope) Includes(namespace string) bool {
	return !s.Confined() || slices.Contains(s.Watched, namespace)
}

// Privileged reports whether a namespace's authorities may act on other namespaces.
func (s Scope) Privileged(namespace string) bool {
	return slices.Contains(s.ClusterAuthorities, namespace)
}

// NewNamespace returns an empty Namespace, of which only the metadata is cached.
func NewNamespace() *metav1.PartialObjectMetadata {
	return &metav1.PartialObjectMetadata{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "Namespace"}}
}

// NamespaceLabels returns a namespace's labels, or nil if the operator cannot know them.
func (s *Store) NamespaceLabels(ctx context.Context, name string) (labels.Set, error) {
	if s.Confined() {
		return nil, nil // A Role cannot grant a watch on namespaces.
	}
	namespace := NewNamespace()
	key := types.NamespacedName{Name: name}
	err := s.Client.Get(ctx, key, namespace)
	if apierrors.IsNotFound(err) {
		err = s.Live.Get(ctx, key, namespace)
	}
	return namespace.Labels, client.IgnoreNotFound(err)
}

// Namespaces lists the namespaces that the operator looks after, with their labels if known.
func (s *Store) Namespaces(ctx context.Context) ([]metav1.PartialObjectMetadata, error) {
	if s.Confined() {
		var watched []metav1.PartialObjectMetadata
		for _, name := range s.Watched {
			watched = append(watched, metav1.PartialObjectMetadata{ObjectMeta: metav1.ObjectMeta{Name: name}})
		}
		return watched, nil
	}
	list := resource.MetadataList(NewNamespace().GroupVersionKind())
	err := s.Client.List(ctx, list, client.UnsafeDisableDeepCopy)
	return list.Items, err
}
