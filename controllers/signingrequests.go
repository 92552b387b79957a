package controllers

import (
	"slices"
	"time"

	certificatesv1 "k8s.io/api/certificates/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

type (
	csrRequest = certificatesv1.CertificateSigningRequest
	podRequest = certificatesv1.PodCertificateRequest
)

func (o *operator) csrReconciler() *signingReconciler[*csrRequest] {
	return &signingReconciler[*csrRequest]{
		operator: o, kind: kindCSR, awaited: csrAwaits, sign: plan.SignCSR,
		object: func() *csrRequest { return &csrRequest{} },
		list:   func() client.ObjectList { return &certificatesv1.CertificateSigningRequestList{} },
		grant:  func(r *csrRequest, signed plan.Signed, _ time.Time) { r.Status.Certificate = signed.Chain },
		refuse: func(r *csrRequest, p *plan.Problem, now time.Time) {
			r.Status.Conditions = append(r.Status.Conditions, certificatesv1.CertificateSigningRequestCondition{
				Type: certificatesv1.CertificateFailed, Status: corev1.ConditionTrue,
				Reason: p.Reason, Message: clip(p.Message, maxMessage), LastUpdateTime: metav1.NewTime(now),
			})
		},
	}
}

func csrAwaits(r *csrRequest) string {
	has := func(kind certificatesv1.RequestConditionType) bool {
		return slices.ContainsFunc(r.Status.Conditions, func(c certificatesv1.CertificateSigningRequestCondition) bool {
			return c.Type == kind && c.Status == corev1.ConditionTrue
		})
	}
	if !has(certificatesv1.CertificateApproved) || has(certificatesv1.CertificateDenied) || has(certificatesv1.CertificateFailed) || len(r.Status.Certificate) > 0 {
		return ""
	}
	return r.Spec.SignerName
}

func (o *operator) podReconciler() *signingReconciler[*podRequest] {
	conclude := func(r *podRequest, kind, reason, message string, now time.Time) {
		r.Status.Conditions = []metav1.Condition{{
			Type: kind, Status: metav1.ConditionTrue, Reason: reason, Message: clip(message, maxMessage), LastTransitionTime: metav1.NewTime(now),
		}}
	}
	return &signingReconciler[*podRequest]{
		operator: o, kind: kindPodRequest, awaited: podAwaits, sign: plan.SignPod,
		object: func() *podRequest { return &podRequest{} },
		list:   func() client.ObjectList { return &certificatesv1.PodCertificateRequestList{} },
		grant: func(r *podRequest, signed plan.Signed, now time.Time) {
			c := signed.Certificate
			r.Status = certificatesv1.PodCertificateRequestStatus{
				CertificateChain: string(signed.Chain), BeginRefreshAt: new(metav1.NewTime(signed.RefreshAt())),
				NotBefore: new(metav1.NewTime(c.NotBefore)), NotAfter: new(metav1.NewTime(c.NotAfter)),
			}
			conclude(r, certificatesv1.PodCertificateRequestConditionTypeIssued, v1.ReasonIssued, "Issued for "+c.URIs[0].String(), now)
		},
		refuse: func(r *podRequest, p *plan.Problem, now time.Time) {
			// Denied is for what the request may not have, Failed for what the authority cannot do.
			kind := certificatesv1.PodCertificateRequestConditionTypeDenied
			if p.Reason == v1.ReasonExpired || p.Reason == v1.ReasonConstraintViolation || p.Reason == v1.ReasonInvalidSpec {
				kind = certificatesv1.PodCertificateRequestConditionTypeFailed
			}
			conclude(r, kind, p.Reason, p.Message, now)
		},
	}
}

// podAwaits relies on the API server, which admits only final conditions.
func podAwaits(r *podRequest) string {
	if len(r.Status.Conditions) > 0 {
		return ""
	}
	return r.Spec.SignerName
}

// slimSigningRequest empties the requests that need nothing from us, of which a
// cluster has one for every pod and node.
func slimSigningRequest(object client.Object) {
	switch r := object.(type) {
	case *csrRequest:
		if _, ours := plan.ParseSignerName(csrAwaits(r)); !ours {
			*r = csrRequest{ObjectMeta: r.ObjectMeta}
		}
	case *podRequest:
		if _, ours := plan.ParseSignerName(podAwaits(r)); !ours {
			*r = podRequest{ObjectMeta: r.ObjectMeta}
		}
	}
}
