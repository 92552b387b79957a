package store

import (
	"cmp"
	"context"
	"errors"
	"net/http"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// Create creates an object, and notes the write for [Store.Get]. If an object of that name
// exists, the error is AlreadyExists, even when a quota or a policy refuses the write too.
func (s *Store) Create(ctx context.Context, object client.Object) error {
	return s.writes.do(object, func() error {
		err := s.Client.Create(ctx, object)
		// The API server consults quotas and policies before it looks for the name.
		if IsRefusal(err) && s.exists(ctx, object) {
			return apierrors.NewAlreadyExists(schema.GroupResource{}, object.GetName())
		}
		return err
	})
}

// exists asks the API server for an object, and returns false if the read fails.
func (s *Store) exists(ctx context.Context, object client.Object) bool {
	return s.Live.Get(ctx, client.ObjectKeyFromObject(object), object.DeepCopyObject().(client.Object)) == nil
}

// Update replaces an object on condition that it still has the version that was read,
// and notes the write for [Store.Get].
func (s *Store) Update(ctx context.Context, object client.Object) error {
	return s.writes.do(object, func() error { return s.Client.Update(ctx, object) })
}

// UpdateStatus is [Store.Update] for the status.
func (s *Store) UpdateStatus(ctx context.Context, object client.Object) error {
	return s.writes.do(object, func() error { return s.Client.Status().Update(ctx, object) })
}

// NoteEvent notes that the cache has had an event for an object. It tells handle whether the
// event is an echo: the cache's report of our own write. Only the first call for that event
// sees an echo. If a write of the object awaits its answer, handle is called after the answer.
func (s *Store) NoteEvent(object client.Object, handle func(echo bool)) {
	s.writes.noteEvent(idOf(object), event{object.GetResourceVersion(), handle})
}

// SaveSecret is a decision's one write. It is conditional on what was read, so a
// decision made from a stale Secret can never be stored. If the API server
// refuses for good, the error is a [*plan.Problem].
func (s *Store) SaveSecret(ctx context.Context, stored, secret *corev1.Secret) error {
	var err error
	if stored == nil {
		err = s.Create(ctx, secret)
	} else {
		err = s.Update(ctx, secret)
	}
	immutable := stored != nil && stored.Immutable != nil && *stored.Immutable
	switch {
	case immutable && apierrors.IsInvalid(err):
		return plan.Problemf(v1.ReasonSecretConflict, "spec.secretName: Secret %q is immutable, and needs an update; recreate it with the same content and without immutable", secret.Name)
	case IsRefusal(err):
		return plan.Problemf(v1.ReasonSecretNotWritten, "spec.secretName: the API server refuses the Secret; remove the cause, and it is tried again: %v", err).WithRetry()
	}
	return err
}

// IsRefusal reports whether a permission, a quota, a policy or a limit has stopped a write,
// and not a passing failure.
func IsRefusal(err error) bool {
	return apierrors.IsForbidden(err) || apierrors.IsInvalid(err) || apierrors.IsBadRequest(err) || apierrors.IsRequestEntityTooLargeError(err)
}

// IsOutage reports whether an error about the named object means that the API server is
// down or overloaded, so that any other object would have failed too.
func (s *Store) IsOutage(ctx context.Context, name types.NamespacedName, err error) bool {
	var answer apierrors.APIStatus
	answered := errors.As(err, &answer)
	switch {
	case !answered, apierrors.IsTooManyRequests(err), apierrors.IsServiceUnavailable(err), apierrors.IsTimeout(err):
		return true
	case answer.Status().Code < http.StatusInternalServerError:
		return false
	}
	// A broken webhook and a missing etcd both give 500. Only a missing etcd also fails
	// a read. The object that is read need not exist.
	name.Namespace = cmp.Or(name.Namespace, metav1.NamespaceDefault)
	return client.IgnoreNotFound(s.Live.Get(ctx, name, &v1.CertificateAuthority{})) != nil
}
