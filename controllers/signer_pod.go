package controllers

import (
	"context"
	"time"

	certificatesv1 "k8s.io/api/certificates/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/clustersigner"
)

type podRequest = certificatesv1.PodCertificateRequest

func (o *operator) setUpPodRequests(ctx context.Context, mgr manager.Manager) error {
	r := &signerReconciler[*podRequest]{
		operator:  o,
		kind:      store.KindPodRequest,
		newObject: func() *podRequest { return &podRequest{} },
		namespace: (*podRequest).GetNamespace,
		awaited:   podAwaits,
		sign:      clustersigner.SignPod,
		grant:     grantPod,
		refuse:    refusePod,
	}
	return r.setUp(ctx, mgr)
}

// podAwaits returns the authority that is to answer a request, unless it has been answered. The
// API server admits only final conditions.
func podAwaits(r *podRequest) (types.NamespacedName, bool) {
	if len(r.Status.Conditions) > 0 {
		return types.NamespacedName{}, false
	}
	return clustersigner.ParseSignerName(r.Spec.SignerName)
}

func grantPod(r *podRequest, signed clustersigner.Signed, now time.Time) {
	c := signed.Certificate
	r.Status = certificatesv1.PodCertificateRequestStatus{
		Conditions:       podConditions(certificatesv1.PodCertificateRequestConditionTypeIssued, v1.ReasonIssued, "Issued for "+c.URIs[0].String(), now),
		CertificateChain: string(signed.Chain),
		NotBefore:        new(metav1.NewTime(c.NotBefore)),
		BeginRefreshAt:   new(metav1.NewTime(signed.RefreshAt())),
		NotAfter:         new(metav1.NewTime(c.NotAfter)),
	}
}

// refusePod says Denied for what the request may not have, and Failed for what
// no authority could sign.
func refusePod(r *podRequest, p *plan.Problem, now time.Time) {
	kind := certificatesv1.PodCertificateRequestConditionTypeDenied
	if p.Reason == v1.ReasonInvalidSpec {
		kind = certificatesv1.PodCertificateRequestConditionTypeFailed
	}
	r.Status.Conditions = podConditions(kind, p.Reason, p.Message, now)
}

func podConditions(kind, reason, message string, now time.Time) []metav1.Condition {
	return []metav1.Condition{{
		Type: kind, Status: metav1.ConditionTrue,
		Reason: reason, Message: dependants.Shorten(message, plan.MaxMessage), LastTransitionTime: metav1.NewTime(now),
	}}
}
