package controllers

import (
	"context"
	"slices"
	"time"

	certificatesv1 "k8s.io/api/certificates/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apiserver/pkg/authentication/serviceaccount"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/clustersigner"
)

type csrRequest = certificatesv1.CertificateSigningRequest

func (o *operator) setUpCSRs(ctx context.Context, mgr manager.Manager) error {
	r := &signerReconciler[*csrRequest]{
		operator:  o,
		kind:      store.KindCSR,
		newObject: func() *csrRequest { return &csrRequest{} },
		namespace: requesterNamespace,
		awaited:   csrAwaits,
		sign:      clustersigner.SignCSR,
		grant:     grantCSR,
		refuse:    refuseCSR,
	}
	return r.setUp(ctx, mgr)
}

func csrAwaits(r *csrRequest) (types.NamespacedName, bool) {
	has := func(kind certificatesv1.RequestConditionType) bool {
		return slices.ContainsFunc(r.Status.Conditions, func(c certificatesv1.CertificateSigningRequestCondition) bool {
			return c.Type == kind && c.Status == corev1.ConditionTrue
		})
	}
	answered := has(certificatesv1.CertificateDenied) || has(certificatesv1.CertificateFailed) || len(r.Status.Certificate) > 0
	if answered || !has(certificatesv1.CertificateApproved) {
		return types.NamespacedName{}, false
	}
	return clustersigner.ParseSignerName(r.Spec.SignerName)
}

// requesterNamespace returns the namespace of the service account that asked, and "" for anyone else.
func requesterNamespace(r *csrRequest) string {
	namespace, _, _ := serviceaccount.SplitUsername(r.Spec.Username)
	return namespace
}

func grantCSR(r *csrRequest, signed clustersigner.Signed, _ time.Time) {
	r.Status.Certificate = signed.Chain
}

func refuseCSR(r *csrRequest, p *plan.Problem, now time.Time) {
	r.Status.Conditions = append(r.Status.Conditions, certificatesv1.CertificateSigningRequestCondition{
		Type: certificatesv1.CertificateFailed, Status: corev1.ConditionTrue,
		Reason: p.Reason, Message: dependants.Shorten(p.Message, plan.MaxMessage), LastUpdateTime: metav1.NewTime(now),
	})
}
