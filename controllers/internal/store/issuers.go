package store

import (
	"context"
	"sync"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
)

// Issuer returns an authority as its dependants see it, or nil if there is no such authority.
func (s *Store) Issuer(ctx context.Context, name types.NamespacedName) (*signing.Issuer, error) {
	if !s.Includes(name.Namespace) {
		return nil, nil
	}
	ca := &v1.CertificateAuthority{}
	if err := s.Get(ctx, name, ca); err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	// A Secret that has lost its label is missing from the cache, but not lost.
	expected := ca.Status.KeyID != "" && plan.Ready(&ca.Status.Status).Reason != v1.ReasonKeyLost
	secret, err := s.Secret(ctx, managed.SecretName(ca, ca.Spec.SecretName), expected)
	if err != nil {
		return nil, err
	}
	return s.issuers.parse(ca, secret).issuer, nil
}

// Served returns what an authority publishes for each key, from the cache alone.
func (s *Store) Served(ctx context.Context, ca *v1.CertificateAuthority) (map[string]signing.Served, error) {
	if ca.Spec.Revocation == nil {
		return nil, nil
	}
	secret := &corev1.Secret{}
	if err := s.Client.Get(ctx, managed.SecretName(ca, ca.Spec.SecretName), secret, client.UnsafeDisableDeepCopy); err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	return s.issuers.parse(ca, secret).served(), nil
}

// ServedAt is [Store.Served] for one address, and returns nil if nothing is there.
// A certificate keeps its addresses when its authority is renamed, so the others of
// the namespace are asked too.
func (s *Store) ServedAt(ctx context.Context, name types.NamespacedName, id string) (*signing.Served, error) {
	if !s.Includes(name.Namespace) {
		return nil, nil
	}
	var named v1.CertificateAuthority
	if err := s.Client.Get(ctx, name, &named, client.UnsafeDisableDeepCopy); client.IgnoreNotFound(err) != nil {
		return nil, err
	}
	if key, err := s.firstServing(ctx, id, named); key != nil || err != nil {
		return key, err
	}
	var all v1.CertificateAuthorityList
	if err := s.Client.List(ctx, &all, client.InNamespace(name.Namespace), client.UnsafeDisableDeepCopy); err != nil {
		return nil, err
	}
	return s.firstServing(ctx, id, all.Items...)
}

func (s *Store) firstServing(ctx context.Context, id string, authorities ...v1.CertificateAuthority) (*signing.Served, error) {
	for i := range authorities {
		served, err := s.Served(ctx, &authorities[i])
		if err != nil {
			return nil, err
		}
		if key, ok := served[id]; ok {
			return &key, nil
		}
	}
	return nil, nil
}

// issuerCache parses each version of an authority once, for all its dependants.
type issuerCache struct {
	mu     sync.Mutex
	byName map[types.NamespacedName]*parsedAuthority
}

type parsedAuthority struct {
	versions versions
	issuer   *signing.Issuer
	served   func() map[string]signing.Served
}

// versions are the resource versions of an authority and of its Secret.
type versions struct{ authority, secret string }

// newIssuerCache drops a deleted authority's keys from memory. It listens to the
// informer itself, since a replica that does not lead parses authorities too.
func newIssuerCache(ctx context.Context, informers cache.Informers) (*issuerCache, error) {
	c := &issuerCache{byName: map[types.NamespacedName]*parsedAuthority{}}
	informer, err := informers.GetInformer(ctx, &v1.CertificateAuthority{})
	if err != nil {
		return nil, err
	}
	_, err = informer.AddEventHandler(toolscache.ResourceEventHandlerFuncs{DeleteFunc: func(deleted any) {
		if name, err := toolscache.DeletionHandlingObjectToName(deleted); err == nil {
			c.mu.Lock()
			defer c.mu.Unlock()
			delete(c.byName, name.AsNamespacedName())
		}
	}})
	return c, err
}

func (c *issuerCache) parse(ca *v1.CertificateAuthority, secret *corev1.Secret) *parsedAuthority {
	name := client.ObjectKeyFromObject(ca)
	current := versions{authority: ca.ResourceVersion}
	if secret != nil {
		current.secret = secret.ResourceVersion
	}
	c.mu.Lock()
	parsed := c.byName[name]
	c.mu.Unlock()
	if parsed != nil && parsed.versions == current {
		return parsed
	}

	issuer := signing.NewIssuer(ca, secret)
	parsed = &parsedAuthority{versions: current, issuer: issuer, served: sync.OnceValue(issuer.Served)}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byName[name] = parsed
	return parsed
}
