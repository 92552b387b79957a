package offline

import (
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/manifest"
	"certwright.io/certwright/internal/plan"
)

// A resource is an object of any of the three kinds, during one run.
type resource struct {
	manifest.Object
	// given is false for an object that only the directory knows. It still signs
	// and is waited for, but nothing is written for it: its sources may be absent.
	given bool

	secretName types.NamespacedName
	issuerRef  *v1.IssuerReference
	// These point into the object. An HMACKey's certificate stays empty.
	status      *v1.Status
	certificate *v1.CertificateStatus

	// outcome is the latest decision, or nil before the first.
	outcome  *plan.Outcome
	events   []plan.Event
	warnings []string
	signer   *plan.Signer
}

func newResource(object manifest.Object, given bool) *resource {
	r := &resource{Object: object.DeepCopyObject().(manifest.Object), given: given}
	var secretName v1.ObjectName
	switch o := r.Object.(type) {
	case *v1.CertificateAuthority:
		secretName, r.issuerRef, r.status, r.certificate = o.Spec.SecretName, o.Spec.IssuerRef, &o.Status.Status, &o.Status.CertificateStatus
	case *v1.CertificateRequest:
		secretName, r.issuerRef, r.status, r.certificate = o.Spec.SecretName, o.Spec.IssuerRef, &o.Status.Status, &o.Status.CertificateStatus
	case *v1.HMACKey:
		secretName, r.status, r.certificate = o.Spec.SecretName, &o.Status.Status, &v1.CertificateStatus{}
	}
	r.secretName = types.NamespacedName{Namespace: r.GetNamespace(), Name: plan.SecretName(r, secretName)}
	return r
}

func (r *resource) name() types.NamespacedName {
	return types.NamespacedName{Namespace: r.GetNamespace(), Name: r.GetName()}
}

// authority returns nil for another kind.
func (r *resource) authority() *v1.CertificateAuthority {
	authority, _ := r.Object.(*v1.CertificateAuthority)
	return authority
}

func (r *resource) owns(secret *corev1.Secret) bool {
	return secret != nil && secret.Annotations[plan.OwnerAnnotation] == manifest.Kind(r)+"/"+r.GetName()
}

// resume takes over the status that an earlier run left.
func (r *resource) resume(earlier *resource) {
	switch o := r.Object.(type) {
	case *v1.CertificateAuthority:
		o.Status = earlier.Object.(*v1.CertificateAuthority).Status
	case *v1.CertificateRequest:
		o.Status = earlier.Object.(*v1.CertificateRequest).Status
	case *v1.HMACKey:
		o.Status = earlier.Object.(*v1.HMACKey).Status
	}
}

// decide makes the object's decision, and takes on the status that goes with it.
func (r *resource) decide(stored *corev1.Secret, w plan.World, now time.Time) (outcome plan.Outcome, err error) {
	conditions := r.status.Conditions
	switch o := r.Object.(type) {
	case *v1.CertificateAuthority:
		result, failure := plan.Authority(o, stored, w, now)
		outcome, o.Status, err = result.Outcome, result.Status, failure
	case *v1.CertificateRequest:
		result, failure := plan.Request(o, stored, w, now)
		outcome, o.Status, err = result.Outcome, result.Status, failure
	case *v1.HMACKey:
		result, failure := plan.HMACKey(o, stored, w, now)
		outcome, o.Status, err = result.Outcome, result.Status, failure
	}
	ready := metav1.Condition{Type: v1.ConditionReady, Status: metav1.ConditionTrue, Reason: v1.ReasonIssued, Message: outcome.Summary, LastTransitionTime: metav1.NewTime(now)}
	if p := outcome.Problem; p != nil {
		ready.Status, ready.Reason, ready.Message = metav1.ConditionFalse, p.Reason, p.Message
	}
	meta.SetStatusCondition(&conditions, ready)
	r.status.Conditions, r.signer = conditions, nil
	return outcome, err
}
