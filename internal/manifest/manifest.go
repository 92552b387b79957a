// Package manifest reads Kubernetes manifests without a cluster, and admits
// them as an API server with Certwright's CRDs would: with the same schemas, and
// the server's own code for defaults and validation.
package manifest

import (
	"context"
	"errors"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"

	v1 "certwright.io/certwright/api/v1"
)

// An Object is a pointer to a Kubernetes object.
type Object interface {
	metav1.Object
	runtime.Object
}

// Kind returns the kind that an object says it is.
func Kind(o Object) string { return o.GetObjectKind().GroupVersionKind().Kind }

// Name returns "<Kind> <namespace>/<name>", which identifies an object.
func Name(o Object) string {
	return Kind(o) + " " + strings.TrimPrefix(o.GetNamespace()+"/"+o.GetName(), "/")
}

// A Set is what some manifests declare. The zero Set is empty.
type Set struct {
	// Objects are of Certwright's kinds, in the order read.
	Objects []Object
	// Secrets have their stringData merged into their data.
	Secrets    []*corev1.Secret
	ConfigMaps []*corev1.ConfigMap
	Namespaces []*corev1.Namespace
	// Others are of every other API group, as they were written.
	Others []Document
	// Warnings tell of skipped documents that may have been meant for Certwright.
	Warnings []string

	declared map[string]declaration
}

// A Document is an object that was not examined, and where it was read.
type Document struct {
	*unstructured.Unstructured
	Origin string
}

type declaration struct {
	object Object
	origin string
}

// Origin returns the file and document that declared an object.
func (s *Set) Origin(o Object) string { return s.declared[Name(o)].origin }

// Read adds the YAML or JSON documents of one file, and skips those of other
// kinds. An object that names no namespace gets the one given. The error lists
// every fault by file, document and field, and quotes no Secret's value.
func (s *Set) Read(ctx context.Context, file string, data []byte, namespace string) error {
	documents, err := split(data)
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	var errs []error
	for i, document := range documents {
		if document == nil {
			continue
		}
		fields, _ := document.(map[string]any)
		items, err := flatten(fmt.Sprintf("%s: document %d", file, i+1), &unstructured.Unstructured{Object: fields})
		errs = append(errs, err)
		for _, item := range items {
			errs = append(errs, s.readObject(ctx, item.Origin, item.Unstructured, namespace))
		}
	}
	return errors.Join(errs...)
}

func (s *Set) readObject(ctx context.Context, origin string, u *unstructured.Unstructured, namespace string) error {
	var object Object
	var faults []error
	_, ours := schemas[u.GetKind()]
	switch version := u.GetAPIVersion(); {
	case ours && version == v1.GroupVersion.String():
		object, faults = admit(ctx, u, namespace)
	case strings.HasPrefix(strings.ToLower(version), v1.GroupVersion.Group):
		return fmt.Errorf("%s: there is no kind %q in %q; %s has %s, %s and %s", origin, u.GetKind(), version,
			v1.GroupVersion, v1.KindCertificateAuthority, v1.KindCertificateRequest, v1.KindHMACKey)
	case ours:
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s: skipped a %s, since its apiVersion is %q and not %s", origin, u.GetKind(), version, v1.GroupVersion))
		s.Others = append(s.Others, Document{u, origin})
	case version == "v1":
		object, faults = admitCore(u, namespace)
	default:
		s.Others = append(s.Others, Document{u, origin})
	}
	for i, fault := range faults {
		faults[i] = fmt.Errorf("%s (%s %q): %w", origin, u.GetKind(), u.GetName(), fault)
	}
	if object == nil || faults != nil {
		return errors.Join(faults...)
	}
	return s.add(origin, object)
}

var errNotAnObject = errors.New("this is not a Kubernetes object; it needs apiVersion and kind")

// flatten returns an object, or those in a list. With an error, it returns the sound ones.
func flatten(origin string, u *unstructured.Unstructured) ([]Document, error) {
	if u.GetKind() == "" || u.GetAPIVersion() == "" {
		return nil, fmt.Errorf("%s: %w", origin, errNotAnObject)
	}
	itemKind, isList := strings.CutSuffix(u.GetKind(), "List")
	if !isList || u.Object["items"] == nil {
		return []Document{{u, origin}}, nil
	}
	items, ok := u.Object["items"].([]any)
	if !ok {
		return nil, fmt.Errorf("%s: items: must be a list", origin)
	}
	var all []Document
	var errs []error
	for i, item := range items {
		// An API server leaves the type off the items of a typed list.
		fields, ok := item.(map[string]any)
		if ok && fields["kind"] == nil && fields["apiVersion"] == nil {
			fields["kind"] = itemKind
			fields["apiVersion"] = u.GetAPIVersion()
		}
		documents, err := flatten(fmt.Sprintf("%s, item %d", origin, i+1), &unstructured.Unstructured{Object: fields})
		all, errs = append(all, documents...), append(errs, err)
	}
	return all, errors.Join(errs...)
}

func (s *Set) add(origin string, object Object) error {
	if earlier, ok := s.declared[Name(object)]; ok {
		if equality.Semantic.DeepEqual(earlier.object, object) {
			return nil
		}
		return fmt.Errorf("%s: %s is declared differently in %s; remove or rename one", origin, Name(object), earlier.origin)
	}
	if s.declared == nil {
		s.declared = map[string]declaration{}
	}
	s.declared[Name(object)] = declaration{object, origin}
	switch o := object.(type) {
	case *corev1.Secret:
		s.Secrets = append(s.Secrets, o)
	case *corev1.ConfigMap:
		s.ConfigMaps = append(s.ConfigMaps, o)
	case *corev1.Namespace:
		s.Namespaces = append(s.Namespaces, o)
	default:
		s.Objects = append(s.Objects, o)
	}
	return nil
}
