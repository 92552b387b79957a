package controllers

import (
	"context"
	"sync"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// signerCache parses each version of an authority once, for all its dependants.
type signerCache struct {
	mu     sync.Mutex
	byName map[types.NamespacedName]*parsedAuthority
}

type parsedAuthority struct {
	versions [2]string
	signer   *plan.Signer
	served   func() map[string]plan.Served
}

func newSignerCache() *signerCache {
	return &signerCache{byName: map[types.NamespacedName]*parsedAuthority{}}
}

func (c *signerCache) parse(authority *v1.CertificateAuthority, secret *corev1.Secret) *parsedAuthority {
	name, versions := client.ObjectKeyFromObject(authority), [2]string{authority.ResourceVersion}
	if secret != nil {
		versions[1] = secret.ResourceVersion
	}
	c.mu.Lock()
	parsed := c.byName[name]
	c.mu.Unlock()
	if parsed != nil && parsed.versions == versions {
		return parsed
	}
	signer := plan.NewSigner(authority, secret)
	parsed = &parsedAuthority{versions: versions, signer: signer, served: sync.OnceValue(signer.Served)}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byName[name] = parsed
	return parsed
}

// setUp drops a deleted authority's keys from memory. It listens to the informer
// itself, since a replica that does not lead parses authorities too.
func (c *signerCache) setUp(ctx context.Context, mgr manager.Manager) error {
	informer, err := mgr.GetCache().GetInformer(ctx, &v1.CertificateAuthority{})
	if err != nil {
		return err
	}
	_, err = informer.AddEventHandler(toolscache.ResourceEventHandlerFuncs{DeleteFunc: func(deleted any) {
		if name, err := toolscache.DeletionHandlingObjectToName(deleted); err == nil {
			c.mu.Lock()
			defer c.mu.Unlock()
			delete(c.byName, name.AsNamespacedName())
		}
	}})
	return err
}

// readSigner returns nil if there is no such authority.
func (o *operator) readSigner(ctx context.Context, name types.NamespacedName) (*plan.Signer, error) {
	authority := &v1.CertificateAuthority{}
	if err := o.written.get(ctx, name, authority); err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	// A Secret that has lost its label is missing from the cache, but not lost.
	expected := authority.Status.KeyID != "" && ready(&authority.Status.Status).Reason != v1.ReasonKeyLost
	secret, err := o.readSecret(ctx, secretOf(authority, authority.Spec.SecretName), expected)
	if err != nil {
		return nil, err
	}
	return o.signers.parse(authority, secret).signer, nil
}

// readSecret returns nil if there is no such Secret. It takes the cache's word
// for that unless the Secret is expected to exist.
func (o *operator) readSecret(ctx context.Context, name types.NamespacedName, expected bool) (*corev1.Secret, error) {
	secret := &corev1.Secret{}
	if found, err := orNil(secret, o.written.get(ctx, name, secret)); found != nil || err != nil || !expected {
		return found, err
	}
	return orNil(secret, o.live.Get(ctx, name, secret))
}

func secretOf(object client.Object, specified v1.ObjectName) types.NamespacedName {
	return types.NamespacedName{Namespace: object.GetNamespace(), Name: plan.SecretName(object, specified)}
}

// served returns what an authority publishes for each key, from the cache alone.
func (o *operator) served(ctx context.Context, name types.NamespacedName) (map[string]plan.Served, error) {
	if !o.watches(name.Namespace) {
		return nil, nil
	}
	authority, secret := &v1.CertificateAuthority{}, &corev1.Secret{}
	err := o.client.Get(ctx, name, authority, client.UnsafeDisableDeepCopy)
	if err == nil {
		err = o.client.Get(ctx, secretOf(authority, authority.Spec.SecretName), secret, client.UnsafeDisableDeepCopy)
	}
	if err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	return o.signers.parse(authority, secret).served(), nil
}
