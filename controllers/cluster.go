package controllers

import (
	"context"
	"crypto"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/keygen"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/pkg/keys"
)

// An attempt is the API server as one reconcile sees it. It is the operator's
// [engine.Cluster], and this file has its reads and writes.
type attempt struct {
	*operator
	ctx     context.Context
	started time.Time
	// self is the object being reconciled, and secretVersion the resource version of its Secret.
	self          hierarchy.ID
	secretVersion string
}

func (o *operator) attempt(ctx context.Context, self hierarchy.ID) *attempt {
	return &attempt{operator: o, ctx: ctx, started: time.Now(), self: self}
}

// Load reads an authority or an HMAC key from the API server, since a stale cache could make
// a key seem lost. The object is read first, so that its status cannot be newer than its Secret.
//
// Requests come in thousands, and are read from the cache. A new request is assumed to have
// no Secret; if it has one, creating the Secret fails.
func (c *attempt) Load(id hierarchy.ID) (_ *resource.Resource, secret *corev1.Secret, err error) {
	object := resource.New(id.Kind)
	if id.Kind == v1.KindCertificateRequest {
		err = c.store.Get(c.ctx, id.Name, object)
	} else {
		err = c.store.Live.Get(c.ctx, id.Name, object)
	}
	if err != nil {
		return nil, nil, client.IgnoreNotFound(err)
	}
	r := resource.Of(object)
	if r.Request != nil {
		expected := r.Certificate.Serial != "" || plan.Ready(r.Status).Reason == v1.ReasonSecretConflict
		secret, err = c.store.Secret(c.ctx, r.SecretName, expected)
	} else {
		secret, err = c.store.LiveSecret(c.ctx, r.SecretName)
	}
	if secret != nil {
		c.secretVersion = secret.ResourceVersion
	}
	return r, secret, err
}

func (c *attempt) Issuer(name types.NamespacedName) (*signing.Issuer, error) {
	return c.store.Issuer(c.ctx, name)
}

func (c *attempt) AuthoritiesIn(namespace string) []types.NamespacedName {
	return store.Names(c.watcher.Of(v1.KindCertificateAuthority).In(namespace))
}

func (c *attempt) Source(ref source.Ref) (map[string][]byte, error) {
	return c.store.Source(c.ctx, ref)
}

func (c *attempt) SecretsOf(namespace, owner string) []string {
	return c.store.SecretsOf(namespace, owner)
}

func (c *attempt) NamespaceLabels(namespace string) (labels.Set, error) {
	return c.store.NamespaceLabels(c.ctx, namespace)
}

func (c *attempt) Privileged(namespace string) bool { return c.store.Privileged(namespace) }

func (c *attempt) NewKey(algorithm keys.Algorithm) (crypto.Signer, error) {
	privileged := c.self.IsAuthority() && c.Privileged(c.self.Name.Namespace)
	return c.keys.Take(c.self, keygen.Request{Algorithm: algorithm, Privileged: privileged, SecretVersion: c.secretVersion})
}

func (c *attempt) SaveSecret(owner *resource.Resource, stored, next *corev1.Secret) error {
	if stored != nil && managed.HasOwnerReference(next, owner) && !managed.HasOwnerReference(stored, owner) {
		// The Secret may have been orphaned since the owner was read. With its owner
		// reference back, it would be deleted after all.
		live := resource.New(owner.ID.Kind)
		if err := c.store.Live.Get(c.ctx, owner.ID.Name, live); err != nil {
			return err
		}
		if live.GetUID() != owner.GetUID() || live.GetDeletionTimestamp() != nil {
			return apierrors.NewNotFound(schema.GroupResource{Group: v1.GroupVersion.Group, Resource: owner.ID.Kind}, owner.GetName())
		}
	}
	return c.store.SaveSecret(c.ctx, stored, next)
}

func (c *attempt) SaveStatus(r *resource.Resource) error {
	// The client decodes its answer into the object, which shares memory with the cache.
	updated := r.DeepCopyObject().(client.Object)
	err := c.store.UpdateStatus(c.ctx, updated)
	// Events name the version. The client library folds those of one version and reason.
	r.SetResourceVersion(updated.GetResourceVersion())
	return err
}

func (c *attempt) Tell(r *resource.Resource, events []plan.Event) {
	c.events.Changes(c.ctx, r.ID.Kind, r.Object, events)
	c.metrics.Observe(r.ID.Kind, events, time.Since(c.started))
}

func (c *attempt) IsOutage(id hierarchy.ID, err error) bool {
	return c.store.IsOutage(c.ctx, id.Name, err)
}
