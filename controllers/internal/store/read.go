package store

import (
	"context"
	"maps"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// Get fills in an empty object from the cache, but never from before this
// process's own last write. The object may share memory with the cache, so it
// must be copied before it is changed.
func (s *Store) Get(ctx context.Context, name types.NamespacedName, object client.Object) error {
	return s.writes.get(ctx, name, object)
}

// Secret reads a Secret as [Store.Get] does, and returns nil if there is none. If the cache
// lacks a Secret that is expected to exist, it asks the API server.
func (s *Store) Secret(ctx context.Context, name types.NamespacedName, expected bool) (*corev1.Secret, error) {
	secret := &corev1.Secret{}
	err := s.Get(ctx, name, secret)
	switch {
	case err == nil:
		return secret, nil
	case apierrors.IsNotFound(err) && expected:
		return s.LiveSecret(ctx, name)
	}
	return nil, client.IgnoreNotFound(err)
}

// LiveSecret asks the API server, and returns nil if there is no such Secret.
func (s *Store) LiveSecret(ctx context.Context, name types.NamespacedName) (*corev1.Secret, error) {
	secret := &corev1.Secret{}
	if err := s.Live.Get(ctx, name, secret); err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	return secret, nil
}

// ownerKeys files the Secrets of authorities and HMAC keys under their owners.
func ownerKeys(secret *corev1.Secret) []string {
	owner := secret.Annotations[managed.OwnerAnnotation]
	if owner == "" || strings.HasPrefix(owner, managed.Owner(v1.KindCertificateRequest, "")) {
		return nil
	}
	return []string{secret.Namespace + "/" + owner}
}

// SecretsOf implements [source.Reader]. It returns the names of an owner's cached Secrets.
func (s *Store) SecretsOf(namespace, owner string) []string {
	var names []string
	for _, secret := range s.byOwner.Find(namespace + "/" + owner) {
		names = append(names, secret.Name)
	}
	return names
}

// Source returns the data of a Secret or a ConfigMap, or nil if there is no such object.
// It asks the API server, since other people's objects are not cached.
func (s *Store) Source(ctx context.Context, ref source.Ref) (map[string][]byte, error) {
	object := NewObject(ref.Kind)
	if err := s.Live.Get(ctx, ref.Name, object); err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	data := map[string][]byte{}
	maps.Copy(data, FilesIn(object))
	return data, nil
}
