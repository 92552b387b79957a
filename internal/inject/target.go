// Package inject decides what the caBundle fields of a webhook configuration, a CRD
// or an APIService should hold. Like a decision under internal/plan, it writes nothing.
package inject

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
)

const (
	kindCRD        = "CustomResourceDefinition"
	kindAPIService = "APIService"
)

// Kinds are the kinds of object that have a caBundle, with their API versions.
var Kinds = map[string]schema.GroupVersion{
	"MutatingWebhookConfiguration":   {Group: "admissionregistration.k8s.io", Version: "v1"},
	"ValidatingWebhookConfiguration": {Group: "admissionregistration.k8s.io", Version: "v1"},
	kindCRD:                          {Group: "apiextensions.k8s.io", Version: "v1"},
	kindAPIService:                   {Group: "apiregistration.k8s.io", Version: "v1"},
}

// A Target has the fields of those kinds that matter here. Each kind has only some.
type Target struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata"`

	Webhooks []webhook `json:"webhooks"`
	Spec     struct {
		Conversion struct {
			Webhook webhook `json:"webhook"`
		} `json:"conversion"`

		Service               *struct{} `json:"service"`
		InsecureSkipTLSVerify bool      `json:"insecureSkipTLSVerify"`
		CABundle              []byte    `json:"caBundle"`
	} `json:"spec"`
}

type webhook struct {
	ClientConfig *struct {
		CABundle []byte `json:"caBundle"`
	} `json:"clientConfig"`
}

// A field is one caBundle, at a JSON pointer.
type field struct {
	pointer string
	bundle  []byte
}

// fields returns at least one, or why the API server would take none.
func (t *Target) fields() ([]field, error) {
	const remove = ", or remove the annotation"
	conversion := t.Spec.Conversion.Webhook.ClientConfig
	switch {
	case t.Kind == kindCRD && conversion == nil:
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.conversion: there is no webhook, and so no caBundle; add one"+remove)
	case t.Kind == kindCRD:
		return []field{{"/spec/conversion/webhook/clientConfig/caBundle", conversion.CABundle}}, nil
	case t.Kind == kindAPIService && t.Spec.Service == nil:
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.service: a local APIService can have no caBundle; name a service"+remove)
	case t.Kind == kindAPIService && t.Spec.InsecureSkipTLSVerify:
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.insecureSkipTLSVerify: the API server takes no caBundle while this is true; remove it")
	case t.Kind == kindAPIService:
		return []field{{"/spec/caBundle", t.Spec.CABundle}}, nil
	case len(t.Webhooks) == 0:
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "webhooks: there is none, and so no caBundle; add one"+remove)
	}
	var fields []field
	for i, w := range t.Webhooks {
		f := field{pointer: fmt.Sprintf("/webhooks/%d/clientConfig/caBundle", i)}
		if w.ClientConfig != nil {
			f.bundle = w.ClientConfig.CABundle
		}
		fields = append(fields, f)
	}
	return fields, nil
}

// An operation is one step of a JSON patch (RFC 6902).
type operation struct {
	Op    string `json:"op"`
	Path  string `json:"path"`
	Value string `json:"value"`
}

// patch sets the fields that differ, or is nil if none does. It names the resource
// version, so that it fails with a conflict if the list of webhooks has changed.
func (t *Target) patch(fields []field, bundle []byte) []byte {
	operations := []operation{{Op: "replace", Path: "/metadata/resourceVersion", Value: t.ResourceVersion}}
	for _, f := range fields {
		if !bytes.Equal(f.bundle, bundle) {
			operations = append(operations, operation{Op: "add", Path: f.pointer, Value: base64.StdEncoding.EncodeToString(bundle)})
		}
	}
	if len(operations) == 1 {
		return nil
	}
	return managed.Encode(operations)
}

// IsMarked reports whether an object has either annotation.
func IsMarked(target metav1.Object) bool {
	_, fromRequest := target.GetAnnotations()[v1.InjectFromAnnotation]
	_, fromAuthority := target.GetAnnotations()[v1.InjectFromAuthorityAnnotation]
	return fromRequest || fromAuthority
}

// SourceOf returns the request or the authority that a marked object names. Its error
// is a [*plan.Problem].
func SourceOf(target metav1.Object) (hierarchy.ID, error) {
	kind, annotation := v1.KindCertificateRequest, v1.InjectFromAnnotation
	value, fromRequest := target.GetAnnotations()[annotation]
	if other, fromAuthority := target.GetAnnotations()[v1.InjectFromAuthorityAnnotation]; fromAuthority {
		if fromRequest {
			return hierarchy.ID{}, plan.Problemf(v1.ReasonInvalidSpec, "metadata.annotations: a caBundle has one source; remove %s or %s", annotation, v1.InjectFromAuthorityAnnotation)
		}
		kind, annotation, value = v1.KindCertificateAuthority, v1.InjectFromAuthorityAnnotation, other
	}
	// A block scalar in YAML ends with a newline.
	namespace, name, _ := strings.Cut(strings.TrimSpace(value), "/")
	if len(validation.IsDNS1123Label(namespace))+len(validation.IsDNS1123Subdomain(name)) > 0 {
		return hierarchy.ID{}, plan.Problemf(v1.ReasonInvalidSpec, "metadata.annotations[%s]: %q names no %s; write <namespace>/<name>", annotation, value, kind)
	}
	return hierarchy.ID{Kind: kind, Name: types.NamespacedName{Namespace: namespace, Name: name}}, nil
}
