package annotated

import (
	"errors"
	"maps"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
)

// These are the annotations of a request that was made for an object.
const (
	// madeForAnnotation is "<Kind>/<object>/<request>". It has no UID, so that it survives
	// a restore. It has the request's own name, so that a copy of the request is not claimed.
	madeForAnnotation = managed.Prefix + "made-for"
	// copiedAnnotation lists the labels that came from the object.
	copiedAnnotation = managed.Prefix + "copied-labels"
)

// IsMarked reports whether an object asks for certificates.
func IsMarked(object metav1.Object) bool {
	_, ok := object.GetAnnotations()[v1.IssuerAnnotation]
	return ok
}

// OwnerOf returns the object that a request was made for, if there is one.
func OwnerOf(request metav1.Object) (hierarchy.ID, bool) {
	kind, rest, _ := strings.Cut(request.GetAnnotations()[madeForAnnotation], "/")
	name, own, _ := strings.Cut(rest, "/")
	_, isKind := Kinds[kind]
	id := hierarchy.ID{Kind: kind, Name: types.NamespacedName{Namespace: request.GetNamespace(), Name: name}}
	return id, isKind && name != "" && own == request.GetName()
}

// settings are what an object's annotations say of all its requests.
type settings struct {
	issuer   v1.IssuerReference
	template string
	validity v1.Duration
}

func readSettings(object metav1.Object) (settings, *plan.Problem) {
	// A block scalar in YAML ends with a newline.
	value := func(key string) string { return strings.TrimSpace(object.GetAnnotations()[key]) }
	s := settings{template: value(v1.TemplateAnnotation), validity: v1.Duration(value(v1.ValidityAnnotation))}

	issuer, _ := hierarchy.ParseIssuer("", value(v1.IssuerAnnotation))
	hasNamespace := strings.Contains(value(v1.IssuerAnnotation), "/")
	if validation.IsDNS1123Subdomain(issuer.Name) != nil || hasNamespace && validation.IsDNS1123Label(issuer.Namespace) != nil {
		return s, plan.Problemf(v1.ReasonInvalidSpec, "%s: %q names no CertificateAuthority; write <name> or <namespace>/<name>", annotationField(v1.IssuerAnnotation), value(v1.IssuerAnnotation))
	}
	s.issuer = v1.IssuerReference{Namespace: issuer.Namespace, Name: v1.ObjectName(issuer.Name)}

	if s.validity != "" {
		life, err := duration.Parse(string(s.validity))
		if err == nil && life == 0 {
			err = errors.New("it must be at least 1s; remove it for the template's")
		}
		if err != nil {
			return s, plan.Problemf(v1.ReasonInvalidSpec, "%s: %v", annotationField(v1.ValidityAnnotation), err)
		}
	}
	return s, nil
}

// ignoredAnnotations returns a problem for each annotation that has Certwright's prefix,
// and means nothing on the object.
func ignoredAnnotations(kind string, object metav1.Object) (problems []Problem) {
	known := []string{v1.IssuerAnnotation, v1.TemplateAnnotation, v1.ValidityAnnotation}
	if kind == "Service" {
		known = append(known, v1.SecretNameAnnotation)
	}
	for _, key := range slices.Sorted(maps.Keys(object.GetAnnotations())) {
		if strings.HasPrefix(key, managed.Prefix) && !slices.Contains(known, key) {
			problem := plan.Problemf(v1.ReasonInvalidSpec, "%s: it is ignored; use one of %s", annotationField(key), strings.Join(known, ", "))
			problems = append(problems, Problem{Problem: problem})
		}
	}
	return problems
}

// fill sets the fields of a request that follow the object. Users may set the other fields.
func fill(request *v1.CertificateRequest, kind string, object metav1.Object, s settings, c Certificate) {
	spec := &request.Spec
	spec.IssuerRef = &s.issuer
	spec.SelfSigned = false
	spec.Template = s.template
	spec.Validity = s.validity
	spec.SecretName = v1.ObjectName(c.SecretName)
	spec.DNSNames = c.DNSNames

	metav1.SetMetaDataAnnotation(&request.ObjectMeta, madeForAnnotation, kind+"/"+object.GetName()+"/"+request.Name)
	copyLabels(request, object.GetLabels())
	if !metav1.IsControlledBy(request, object) {
		// After a restore, the owner reference is missing, or has the object's earlier UID.
		request.OwnerReferences = slices.DeleteFunc(request.OwnerReferences, func(r metav1.OwnerReference) bool { return r.Kind == kind && r.Name == object.GetName() })
		request.OwnerReferences = append(request.OwnerReferences, metav1.OwnerReference{
			APIVersion: Kinds[kind].String(), Kind: kind, Name: object.GetName(), UID: object.GetUID(), Controller: new(true),
		})
	}
}

func copyLabels(request *v1.CertificateRequest, from map[string]string) {
	for key := range strings.SplitSeq(request.Annotations[copiedAnnotation], ",") {
		delete(request.Labels, key)
	}
	delete(request.Annotations, copiedAnnotation)

	var copied []string
	for _, key := range slices.Sorted(maps.Keys(from)) {
		if !IsTrackingKey(key) && !strings.HasPrefix(key, managed.Prefix) {
			metav1.SetMetaDataLabel(&request.ObjectMeta, key, from[key])
			copied = append(copied, key)
		}
	}
	if len(copied) > 0 {
		request.Annotations[copiedAnnotation] = strings.Join(copied, ",")
	}
}
