package controllers

import (
	"context"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

func (o *operator) setUpHMACKeys(ctx context.Context, mgr manager.Manager) error {
	r := &reconciler[*v1.HMACKey, v1.HMACKeyStatus]{
		operator: o, kind: v1.KindHMACKey, workers: 4,
		object: func() *v1.HMACKey { return &v1.HMACKey{} },
		list:   func() client.ObjectList { return &v1.HMACKeyList{} },
		read: func(ctx context.Context, name types.NamespacedName, k *v1.HMACKey) (*corev1.Secret, error) {
			return o.readLive(ctx, name, k, &k.Spec.SecretName)
		},
		decide: plan.HMACKey,
		status: func(k *v1.HMACKey) *v1.HMACKeyStatus { return &k.Status },
		common: func(s *v1.HMACKeyStatus) *v1.Status { return &s.Status },
		uses:   hmacSources,
	}
	return r.setUp(ctx, mgr)
}

func hmacSources(k *v1.HMACKey) []source {
	sources := []source{secretSource(plan.SecretName(k, k.Spec.SecretName))}
	if k.Spec.Import != nil {
		sources = append(sources, secretSource(k.Spec.Import.SecretName))
	}
	return sources
}
