package offline

import (
	"encoding/json"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/hmackey"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/request"
)

// A resource is an object of any of the three kinds, whole.
type resource struct {
	manifest.Object
	*entry

	issuerRef *v1.IssuerReference
	// These point into the object. An HMACKey's certificate stays empty.
	status      *v1.Status
	certificate *v1.CertificateStatus

	// runWarnings are those of the run's own since its latest decision began.
	runWarnings []string
	issuer      *signing.Issuer
}

// newResource takes an object over, and gives it a new entry.
func newResource(object manifest.Object) *resource {
	r := &resource{Object: object, entry: &entry{id: idOf(object), state: noState}}
	switch o := object.(type) {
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

// describe returns the part of a state that is read from the object.
func (r *resource) describe() *state {
	s := &state{warnings: slices.Concat(r.status.Warnings, r.runWarnings)}
	s.signer, _ = hierarchy.ParseIssuer(r.GetNamespace(), r.certificate.Issuer)
	if r.issuerRef != nil {
		s.wanted = hierarchy.IssuerName(r.GetNamespace(), r.issuerRef)
	}
	// An HMAC key is nobody's dependant.
	switch o := r.Object.(type) {
	case *v1.CertificateAuthority:
		s.place = hierarchy.AuthorityNode(o)
		s.place.Unplaced = false // A status comes with its folder.
	case *v1.CertificateRequest:
		s.place = hierarchy.RequestNode(o)
	}
	s.place.ID = hierarchy.ID{}
	return s
}

// authority returns nil for another kind.
func (r *resource) authority() *v1.CertificateAuthority {
	ca, _ := r.Object.(*v1.CertificateAuthority)
	return ca
}

// copyStatus takes two objects of one kind.
func copyStatus(to, from manifest.Object) {
	switch o := to.(type) {
	case *v1.CertificateAuthority:
		from.(*v1.CertificateAuthority).Status.DeepCopyInto(&o.Status)
	case *v1.CertificateRequest:
		from.(*v1.CertificateRequest).Status.DeepCopyInto(&o.Status)
	case *v1.HMACKey:
		from.(*v1.HMACKey).Status.DeepCopyInto(&o.Status)
	}
}

// encodeStatus returns the JSON of an object that has only this one's status.
func encodeStatus(o manifest.Object) string {
	bare := manifest.New(manifest.Kind(o))
	copyStatus(bare, o)
	text, _ := json.Marshal(bare) // The API's types always encode.
	return string(text)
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
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.runWarnings, warning) {
		r.runWarnings = append(r.runWarnings, warning)
	}
}
