package offline

import (
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/manifest"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/hmackey"
	"certwright.io/certwright/internal/plan/issuerref"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/request"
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
	// awaited is set while a rotation waits for it.
	awaited bool
	issuer  *signing.Issuer
}

func newResource(object manifest.Object, given bool) *resource {
	r := &resource{Object: object.DeepCopyObject().(manifest.Object), given: given}
	switch o := r.Object.(type) {
	case *v1.CertificateAuthority:
		r.secretName = managed.SecretName(o, o.Spec.SecretName)
		r.issuerRef = o.Spec.IssuerRef
		r.status = &o.Status.Status
		r.certificate = &o.Status.CertificateStatus
	case *v1.CertificateRequest:
		r.secretName = managed.SecretName(o, o.Spec.SecretName)
		r.issuerRef = o.Spec.IssuerRef
		r.status = &o.Status.Status
		r.certificate = &o.Status.CertificateStatus
	case *v1.HMACKey:
		r.secretName = managed.SecretName(o, o.Spec.SecretName)
		r.status = &o.Status.Status
		r.certificate = &v1.CertificateStatus{}
	}
	return r
}

// node is zero for an HMAC key, which is nobody's dependant.
func (r *resource) node() dependants.Node {
	switch o := r.Object.(type) {
	case *v1.CertificateAuthority:
		node := issuerref.AuthorityNode(o, &o.Status)
		node.Unplaced = false // A status comes with its folder.
		return node
	case *v1.CertificateRequest:
		return issuerref.RequestNode(o, &o.Status)
	}
	return dependants.Node{}
}

func (r *resource) id() dependants.ID { return dependants.ID{Kind: manifest.Kind(r), Name: r.name()} }

func (r *resource) name() types.NamespacedName {
	return types.NamespacedName{Namespace: r.GetNamespace(), Name: r.GetName()}
}

// authority returns nil for another kind.
func (r *resource) authority() *v1.CertificateAuthority {
	ca, _ := r.Object.(*v1.CertificateAuthority)
	return ca
}

func (r *resource) owns(secret *corev1.Secret) bool {
	return secret != nil && secret.Annotations[managed.OwnerAnnotation] == managed.Owner(manifest.Kind(r), r.GetName())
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
func (r *resource) decide(stored *corev1.Secret, e env) (plan.Outcome, error) {
	conditions := r.status.Conditions
	outcome, err := r.decideByKind(stored, e)
	if err != nil {
		return plan.Outcome{}, err
	}
	ready := metav1.Condition{Type: v1.ConditionReady, Status: metav1.ConditionTrue, Reason: v1.ReasonIssued, Message: outcome.Summary}
	if p := outcome.Problem; p != nil {
		ready = metav1.Condition{Type: v1.ConditionReady, Status: metav1.ConditionFalse, Reason: p.Reason, Message: p.Message}
	}
	ready.LastTransitionTime = metav1.NewTime(e.now)
	meta.SetStatusCondition(&conditions, ready)
	r.status.Conditions = conditions
	r.issuer = nil
	return outcome, nil
}

func (r *resource) decideByKind(stored *corev1.Secret, e env) (plan.Outcome, error) {
	switch o := r.Object.(type) {
	case *v1.CertificateAuthority:
		result, err := authority.Decide(o, stored, e, e.now)
		o.Status = result.Status
		return result.Outcome, err
	case *v1.CertificateRequest:
		result, err := request.Decide(o, stored, e, e.now)
		o.Status = result.Status
		return result.Outcome, err
	case *v1.HMACKey:
		result, err := hmackey.Decide(o, stored, e, e.now)
		o.Status = result.Status
		return result.Outcome, err
	}
	return plan.Outcome{}, fmt.Errorf("there is no decision for a %s", manifest.Kind(r))
}

// warn adds a warning of the run's own to those of the object's status.
func (r *resource) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.warnings, warning) {
		r.warnings = append(r.warnings, warning)
	}
}
