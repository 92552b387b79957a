package controllers

import (
	"cmp"
	"context"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

func (o *operator) setUpRequests(ctx context.Context, mgr manager.Manager) error {
	r := &reconciler[*v1.CertificateRequest, v1.CertificateRequestStatus]{
		operator: o, kind: v1.KindCertificateRequest, workers: 32, updates: make(chan struct{}, 6),
		object: func() *v1.CertificateRequest { return &v1.CertificateRequest{} },
		list:   func() client.ObjectList { return &v1.CertificateRequestList{} },
		read:   o.readRequest,
		decide: plan.Request,
		status: func(r *v1.CertificateRequest) *v1.CertificateRequestStatus { return &r.Status },
		common: func(s *v1.CertificateRequestStatus) *v1.Status { return &s.Status },
		uses:   requestSources,
		issuers: func(r *v1.CertificateRequest) []types.NamespacedName {
			return plan.Issuers(r.Namespace, r.Spec.IssuerRef, &r.Status.CertificateStatus)
		},
	}
	return r.setUp(ctx, mgr)
}

// readRequest reads from the cache, because requests come in thousands. For a
// new one it assumes that there is no Secret; if there is, creating it fails.
func (o *operator) readRequest(ctx context.Context, name types.NamespacedName, r *v1.CertificateRequest) (*corev1.Secret, error) {
	if err := o.written.get(ctx, name, r); err != nil {
		return nil, err
	}
	expected := r.Status.Serial != "" || ready(&r.Status.Status).Reason == v1.ReasonSecretConflict
	return o.readSecret(ctx, secretOf(r, r.Spec.SecretName), expected)
}

func requestSources(r *v1.CertificateRequest) []source {
	sources := []source{secretSource(plan.SecretName(r, r.Spec.SecretName))}
	if ref := r.Spec.CSRRef; ref != nil {
		sources = append(sources, source{cmp.Or(ref.Kind, plan.KindSecret), string(ref.Name)})
	}
	if outputs := r.Spec.Outputs; outputs != nil && outputs.PKCS12 != nil {
		sources = append(sources, secretSource(outputs.PKCS12.PasswordSecretRef.Name))
	}
	return sources
}
