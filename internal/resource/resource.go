// Package resource gives Certwright's three kinds one shape, for the code that treats
// them alike.
package resource

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/managed"
)

// An Object is a CertificateAuthority, a CertificateRequest or an HMACKey.
type Object interface {
	metav1.Object
	runtime.Object
}

// Kinds names the three kinds.
var Kinds = []string{v1.KindCertificateAuthority, v1.KindCertificateRequest, v1.KindHMACKey}

// New returns an empty object of a kind, or nil if the kind is none of the three.
func New(kind string) Object {
	switch kind {
	case v1.KindCertificateAuthority:
		return &v1.CertificateAuthority{}
	case v1.KindCertificateRequest:
		return &v1.CertificateRequest{}
	case v1.KindHMACKey:
		return &v1.HMACKey{}
	}
	return nil
}

// MetadataList returns an empty list of the metadata of objects of any kind.
func MetadataList(kind schema.GroupVersionKind) *metav1.PartialObjectMetadataList {
	return &metav1.PartialObjectMetadataList{TypeMeta: metav1.TypeMeta{APIVersion: kind.GroupVersion().String(), Kind: kind.Kind + "List"}}
}

// A Resource is an object together with the fields that the kinds have in common. A
// field is zero for a kind that lacks it. The fields are read once, by [Of].
type Resource struct {
	Object
	ID hierarchy.ID
	// One of these three is Object, with its type.
	Authority *v1.CertificateAuthority
	Request   *v1.CertificateRequest
	HMACKey   *v1.HMACKey

	// SecretName is spec.secretName with its default.
	SecretName types.NamespacedName
	IssuerRef  *v1.IssuerReference
	// AsksForPods is set if the spec has rotation.pods.
	AsksForPods bool

	// Status and Certificate point into the object's status, and are never nil.
	Status      *v1.Status
	Certificate *v1.CertificateStatus
	KeyID       string
	RenewalTime *metav1.Time
	Rotation    *v1.RotationStatus
	Blocked     []v1.BlockedDependant
}

// Of reads an object, which must be of one of the three kinds.
func Of(object Object) *Resource {
	r := &Resource{Object: object, ID: hierarchy.ID{Name: types.NamespacedName{Namespace: object.GetNamespace(), Name: object.GetName()}}}
	var secretName v1.ObjectName
	switch o := object.(type) {
	case *v1.CertificateAuthority:
		r.ID.Kind, r.Authority = v1.KindCertificateAuthority, o
		secretName, r.IssuerRef = o.Spec.SecretName, o.Spec.IssuerRef
		r.AsksForPods = o.Spec.Rotation != nil && o.Spec.Rotation.Pods != nil
		r.Status, r.Certificate, r.RenewalTime = &o.Status.Status, &o.Status.CertificateStatus, o.Status.RenewalTime
		r.KeyID, r.Rotation, r.Blocked = o.Status.KeyID, o.Status.Rotation, o.Status.Blocked
	case *v1.CertificateRequest:
		r.ID.Kind, r.Request = v1.KindCertificateRequest, o
		secretName, r.IssuerRef = o.Spec.SecretName, o.Spec.IssuerRef
		r.Status, r.Certificate, r.RenewalTime = &o.Status.Status, &o.Status.CertificateStatus, o.Status.RenewalTime
	case *v1.HMACKey:
		r.ID.Kind, r.HMACKey = v1.KindHMACKey, o
		secretName = o.Spec.SecretName
		r.AsksForPods = o.Spec.Rotation != nil && o.Spec.Rotation.Pods != nil
		r.Status, r.Certificate, r.RenewalTime = &o.Status.Status, &v1.CertificateStatus{}, o.Status.RenewalTime
		r.KeyID, r.Rotation, r.Blocked = o.Status.KeyID, o.Status.Rotation, o.Status.Blocked
	}
	r.SecretName = managed.SecretName(object, secretName)
	return r
}

// String returns the object's kind, namespace and name.
func (r *Resource) String() string { return r.ID.String() }

// Node returns the object's place in the hierarchy. An HMAC key's node has no links.
func (r *Resource) Node() hierarchy.Node {
	switch {
	case r.Authority != nil:
		return hierarchy.AuthorityNode(r.Authority)
	case r.Request != nil:
		return hierarchy.RequestNode(r.Request)
	}
	return hierarchy.Node{ID: r.ID}
}

// WithStatusOf returns a copy of the object that has the status of another, which must
// be of the same kind. The copy shares memory with both.
func (r *Resource) WithStatusOf(other *Resource) *Resource {
	switch {
	case r.Authority != nil:
		changed := *r.Authority
		changed.Status = other.Authority.Status
		return Of(&changed)
	case r.Request != nil:
		changed := *r.Request
		changed.Status = other.Request.Status
		return Of(&changed)
	}
	changed := *r.HMACKey
	changed.Status = other.HMACKey.Status
	return Of(&changed)
}

// SetProgress changes status.rotation and status.blocked. A request has neither.
func (r *Resource) SetProgress(rotation *v1.RotationStatus, blocked []v1.BlockedDependant) {
	r.Rotation, r.Blocked = rotation, blocked
	switch {
	case r.Authority != nil:
		r.Authority.Status.Rotation, r.Authority.Status.Blocked = rotation, blocked
	case r.HMACKey != nil:
		r.HMACKey.Status.Rotation, r.HMACKey.Status.Blocked = rotation, blocked
	}
}
