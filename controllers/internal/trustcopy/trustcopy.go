// Package trustcopy keeps the ConfigMaps, Secrets and ClusterTrustBundles that
// hold a copy of an authority's ca.crt: where they belong, which objects are
// such copies, and how each kind is written.
package trustcopy

import (
	"context"
	"strings"

	certificatesv1 "k8s.io/api/certificates/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// The annotations of a copy. An owner reference cannot cross namespaces.
const (
	// originAnnotation is "<namespace>/<authority>".
	originAnnotation = "certwright.io/trust-copy-of"
	// deletionAnnotation is the authority's deletionPolicy, for when it is gone.
	deletionAnnotation = "certwright.io/deletion-policy"
)

// A Client reads and writes copies.
type Client struct{ store *store.Store }

// NewClient returns one that uses a store.
func NewClient(s *store.Store) Client { return Client{store: s} }

// A Target is where a copy goes.
type Target struct {
	Kind string
	Name types.NamespacedName
}

// TargetOf returns where an object is.
func TargetOf(object client.Object) Target {
	target := Target{Kind: source.KindSecret, Name: client.ObjectKeyFromObject(object)}
	switch object.(type) {
	case *corev1.ConfigMap:
		target.Kind = source.KindConfigMap
	case *certificatesv1.ClusterTrustBundle:
		target.Kind = store.KindTrustBundle
	}
	return target
}

func (t Target) newObject() client.Object {
	switch t.Kind {
	case source.KindConfigMap:
		return &corev1.ConfigMap{}
	case store.KindTrustBundle:
		return &certificatesv1.ClusterTrustBundle{}
	}
	return &corev1.Secret{}
}

// originOf returns the authority that an object is a copy for. A Secret that
// holds someone's key is no copy, whatever else it says.
func originOf(object client.Object) (types.NamespacedName, bool) {
	annotations := object.GetAnnotations()
	namespace, name, ok := strings.Cut(annotations[originAnnotation], "/")
	return types.NamespacedName{Namespace: namespace, Name: name}, ok && annotations[managed.OwnerAnnotation] == ""
}

// IsRetained reports whether a copy stays when its authority is deleted.
func IsRetained(object client.Object) bool {
	return object.GetAnnotations()[deletionAnnotation] != string(v1.Delete)
}

// Existing returns an authority's copies, from the cache.
func (c Client) Existing(ctx context.Context, authority types.NamespacedName) ([]client.Object, error) {
	lists := []client.ObjectList{&corev1.ConfigMapList{}, &corev1.SecretList{}}
	if c.store.Handles(store.KindTrustBundle) {
		lists = append(lists, &certificatesv1.ClusterTrustBundleList{})
	}
	var copies []client.Object
	for _, list := range lists {
		if err := c.store.Client.List(ctx, list, client.MatchingFields{originIndex: authority.String()}, client.UnsafeDisableDeepCopy); err != nil {
			return nil, err
		}
		err := meta.EachListItem(list, func(item runtime.Object) error {
			copies = append(copies, item.(client.Object))
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return copies, nil
}
