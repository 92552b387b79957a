package store

import (
	"context"
	"time"

	certificatesv1 "k8s.io/api/certificates/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/workload"
)

// This file treats alike the three kinds of object that pods get files from:
// Secrets, ConfigMaps and ClusterTrustBundles.

// NewObject returns an empty object of one of the three kinds.
func NewObject(kind string) client.Object {
	switch kind {
	case source.KindConfigMap:
		return &corev1.ConfigMap{}
	case KindTrustBundle:
		return &certificatesv1.ClusterTrustBundle{}
	}
	return &corev1.Secret{}
}

// FileKinds returns an empty object of each kind that this operator can use.
func (s *Store) FileKinds() []client.Object {
	kinds := []client.Object{&corev1.ConfigMap{}, &corev1.Secret{}}
	if s.Handles(KindTrustBundle) {
		kinds = append(kinds, &certificatesv1.ClusterTrustBundle{})
	}
	return kinds
}

// RefOf returns the kind and name of an object of one of the three kinds.
func RefOf(object client.Object) source.Ref {
	ref := source.Ref{Kind: source.KindSecret, Name: client.ObjectKeyFromObject(object)}
	switch object.(type) {
	case *corev1.ConfigMap:
		ref.Kind = source.KindConfigMap
	case *certificatesv1.ClusterTrustBundle:
		ref.Kind = KindTrustBundle
	}
	return ref
}

// FilesIn returns the content of an object of one of the three kinds, by file name.
func FilesIn(object client.Object) map[string][]byte {
	switch object := object.(type) {
	case *corev1.ConfigMap:
		return source.ConfigMapData(object)
	case *certificatesv1.ClusterTrustBundle:
		return map[string][]byte{managed.BundleKey: []byte(object.Spec.TrustBundle)}
	}
	return object.(*corev1.Secret).Data
}

// Finder returns a [workload.Finder] that reads as [Store.Get] does.
func (s *Store) Finder(ctx context.Context, now time.Time) workload.Finder {
	return func(use workload.Use) (workload.Files, bool, error) {
		if use.Name.Name == "" || use.Kind == KindTrustBundle && !s.Handles(KindTrustBundle) {
			return workload.Files{}, false, nil
		}
		object := NewObject(use.Kind)
		if err := s.Get(ctx, use.Name, object); err != nil {
			return workload.Files{}, false, client.IgnoreNotFound(err)
		}
		files, ours := workload.FilesOf(use.Ref, object, FilesIn(object), now)
		return files, ours, nil
	}
}
