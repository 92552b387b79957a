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
	"k8s.io/apimachinery/pkg/types"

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
	// SkipOthers leaves Others empty, which may take the most memory.
	SkipOthers bool
	// Advanced, if set, is called after each object of any kind is read.
	Advanced func()

	// Declarations are of Certwright's kinds, in the order read.
	Declarations []*Declaration
	// Namespaces has the names of those that are declared.
	Namespaces []string
	// Others are of every other API group, as they were written.
	Others []Document
	// Warnings tell of skipped documents that may have been meant for Certwright.
	Warnings []string

	declared map[id]*Declaration
}

// A Document is an object that was not examined, and where it was read.
type Document struct {
	*unstructured.Unstructured
	Origin string
}

// Secret returns nil if none of that name is declared.
func (s *Set) Secret(name types.NamespacedName) *corev1.Secret {
	return find[*corev1.Secret](s, kindSecret, name)
}

// ConfigMap returns nil if none of that name is declared.
func (s *Set) ConfigMap(name types.NamespacedName) *corev1.ConfigMap {
	return find[*corev1.ConfigMap](s, kindConfigMap, name)
}

// Namespace returns nil if none of that name is declared.
func (s *Set) Namespace(name string) *corev1.Namespace {
	return find[*corev1.Namespace](s, kindNamespace, types.NamespacedName{Name: name})
}

func find[T Object](s *Set, kind string, name types.NamespacedName) (none T) {
	if d := s.declared[newID(kind, name)]; d != nil {
		return d.Object().(T)
	}
	return none
}

// Read adds the YAML or JSON documents of one file, and skips those of other
// kinds. An object that names no namespace gets the one given. The error lists
// every fault by file, document and field, and quotes no Secret's value. Of a file
// that does not parse, it tells only that.
func (s *Set) Read(ctx context.Context, file string, data []byte, namespace string) error {
	var errs []error
	err := eachDocument(ctx, data, func(number int, document any) {
		if document == nil {
			return
		}
		for object, err := range flatten(documentOf(file, number), document) {
			if ctx.Err() != nil {
				return
			}
			if err == nil {
				err = s.readObject(ctx, object, namespace)
			}
			if err != nil {
				errs = append(errs, err)
			}
			if s.Advanced != nil {
				s.Advanced()
			}
		}
	})
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	return errors.Join(errs...)
}

func (s *Set) readObject(ctx context.Context, o located, namespace string) error {
	var faults []error
	kind, name := o.GetKind(), o.GetName()
	_, ours := schemas[kind]
	switch version := o.GetAPIVersion(); {
	case ours && version == v1.GroupVersion.String():
		faults = admit(ctx, o.Unstructured, namespace)
	case strings.HasPrefix(strings.ToLower(version), v1.GroupVersion.Group):
		return fmt.Errorf("%s: there is no kind %q in %q; %s has %s, %s and %s", o.origin, kind, version,
			v1.GroupVersion, v1.KindCertificateAuthority, v1.KindCertificateRequest, v1.KindHMACKey)
	case ours:
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s: skipped a %s, since its apiVersion is %q and not %s", o.origin, kind, version, v1.GroupVersion))
		s.addOther(o)
		return nil
	case version != "v1":
		s.addOther(o)
		return nil
	case newCore(kind) == nil:
		return nil
	default:
		faults = admitCore(o.Unstructured, namespace)
	}
	if len(faults) == 0 {
		d, err := declare(o)
		if err == nil {
			return s.add(d)
		}
		faults = []error{err}
	}
	for i, fault := range faults {
		faults[i] = fmt.Errorf("%s (%s %q): %w", o.origin, kind, name, fault)
	}
	return errors.Join(faults...)
}

func (s *Set) addOther(o located) {
	if !s.SkipOthers {
		s.Others = append(s.Others, Document{o.Unstructured, o.origin.String()})
	}
}

func (s *Set) add(d *Declaration) error {
	if earlier := s.declared[d.id]; earlier != nil {
		if equality.Semantic.DeepEqual(earlier.Object(), d.Object()) {
			return nil
		}
		return fmt.Errorf("%s: %s is declared differently in %s; remove or rename one", d.origin, Name(d.Object()), earlier.origin)
	}
	if s.declared == nil {
		s.declared = map[id]*Declaration{}
	}
	s.declared[d.id] = d
	switch d.scope.Value().kind {
	case kindSecret, kindConfigMap:
	case kindNamespace:
		s.Namespaces = append(s.Namespaces, d.name)
	default:
		s.Declarations = append(s.Declarations, d)
	}
	return nil
}
