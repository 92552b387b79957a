package controllers

import (
	"context"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/request"
)

func (o *operator) setUpRequests(_ context.Context, mgr manager.Manager) error {
	r := &reconciler[*v1.CertificateRequest, v1.CertificateRequestStatus]{
		operator:  o,
		kind:      v1.KindCertificateRequest,
		workers:   32,
		newObject: func() *v1.CertificateRequest { return &v1.CertificateRequest{} },
		index:     o.watcher.Requests,
		status:    func(r *v1.CertificateRequest) *v1.CertificateRequestStatus { return &r.Status },
		common:    func(s *v1.CertificateRequestStatus) *v1.Status { return &s.Status },
		read:      o.readRequest,
		decide: func(r *v1.CertificateRequest, stored *corev1.Secret, env *env, now time.Time) (request.Result, error) {
			return request.Decide(r, stored, env, now)
		},
		node: func(r *v1.CertificateRequest, s *v1.CertificateRequestStatus) hierarchy.Node {
			return hierarchy.RequestNode(&v1.CertificateRequest{ObjectMeta: r.ObjectMeta, Spec: r.Spec, Status: *s})
		},
		certificate: func(s *v1.CertificateRequestStatus) *v1.CertificateStatus { return &s.CertificateStatus },
		// A request is done in one write, unlike a rotation, whose next step may
		// follow at once.
		ignoresEchoes: true,
	}
	return r.setUp(mgr)
}

// readRequest reads from the cache, because requests come in thousands. For a
// new one it assumes that there is no Secret; if there is, creating it fails.
func (o *operator) readRequest(ctx context.Context, name types.NamespacedName, r *v1.CertificateRequest) (*corev1.Secret, error) {
	if err := o.store.Get(ctx, name, r); err != nil {
		return nil, err
	}
	expected := r.Status.Serial != "" || plan.Ready(&r.Status.Status).Reason == v1.ReasonSecretConflict
	return o.store.Secret(ctx, managed.SecretName(r, r.Spec.SecretName), expected)
}
