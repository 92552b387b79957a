// Package v1 holds Certwright's three kinds: CertificateAuthority,
// CertificateRequest and HMACKey.
//
// +kubebuilder:object:generate=true
// +kubebuilder:validation:Optional
// +groupName=certwright.io
package v1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// GroupVersion is the API group and version of the three kinds.
var GroupVersion = schema.GroupVersion{Group: "certwright.io", Version: "v1"}

// The names of the three kinds.
const (
	KindCertificateAuthority = "CertificateAuthority"
	KindCertificateRequest   = "CertificateRequest"
	KindHMACKey              = "HMACKey"
)

// Annotations that users set.
const (
	// RotateAnnotation, on any of the three kinds, replaces the key once for
	// each new value.
	RotateAnnotation = "certwright.io/rotate"
	// AdoptAnnotation, on a Secret, lets the object that it names as
	// "<Kind>/<name>" take the Secret over.
	AdoptAnnotation = "certwright.io/adopt"
)

// AddToScheme registers the three kinds and their lists.
func AddToScheme(s *runtime.Scheme) error {
	s.AddKnownTypes(GroupVersion,
		&CertificateAuthority{}, &CertificateAuthorityList{},
		&CertificateRequest{}, &CertificateRequestList{},
		&HMACKey{}, &HMACKeyList{},
	)
	metav1.AddToGroupVersion(s, GroupVersion)
	return nil
}
