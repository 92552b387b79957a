// Package manifest reads Kubernetes manifests without a cluster. It splits and decodes
// them with kubectl's libraries. It then admits them as an API server with Certwright's
// CRDs would: with the same schemas, and the server's own code for defaults and validation.
package manifest

import (
	"context"
	"errors"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/resource"
)

// A Set holds the objects that some manifests declare. The zero Set is empty. Its objects
// must be copied before they are changed.
type Set struct {
	// Advanced, if set, is called after each object of any kind is read.
	Advanced func()

	// Declarations are the objects of Certwright's kinds, in the order read.
	Declarations []Declaration
	// Namespaces has the names of the declared Namespaces.
	Namespaces []string
	// Others are the objects outside Certwright's API group and the core group, as they were written.
	Others []Document
	// Warnings name the skipped documents that may have been meant for Certwright.
	Warnings []string

	declared map[hierarchy.ID]Declaration
}

// A Declaration is an admitted object, and the place where it was read.
type Declaration struct {
	Object resource.Object
	// Origin is as in a [Document].
	Origin string
}

// Secret returns a declared Secret, with its stringData merged into its data.
// It returns nil if no Secret of that name is declared.
func (s *Set) Secret(name types.NamespacedName) *corev1.Secret {
	return find[*corev1.Secret](s, kindSecret, name)
}

// ConfigMap returns a declared ConfigMap, or nil if none has that name.
func (s *Set) ConfigMap(name types.NamespacedName) *corev1.ConfigMap {
	return find[*corev1.ConfigMap](s, kindConfigMap, name)
}

// Namespace returns a declared Namespace, or nil if none has that name.
func (s *Set) Namespace(name string) *corev1.Namespace {
	return find[*corev1.Namespace](s, kindNamespace, types.NamespacedName{Name: name})
}

func find[T resource.Object](s *Set, kind string, name types.NamespacedName) T {
	object, _ := s.declared[hierarchy.ID{Kind: kind, Name: name}].Object.(T)
	return object
}

// Read adds the YAML or JSON documents of one file. An object that names no namespace
// gets the one given. The error lists every fault by file, document and field, and quotes
// no Secret's value. If the file does not parse, the error says only that.
func (s *Set) Read(ctx context.Context, file string, data []byte, namespace string) error {
	return new(parser).parse(ctx, file, data, func(_ section, _ any, documents []Document) error {
		var errs []error
		for _, d := range documents {
			if ctx.Err() != nil {
				break
			}
			errs = append(errs, s.readObject(ctx, d, namespace))
			if s.Advanced != nil {
				s.Advanced()
			}
		}
		return errors.Join(errs...)
	})
}

func (s *Set) readObject(ctx context.Context, d Document, namespace string) error {
	kind, version := d.GetKind(), d.GetAPIVersion()
	_, isOurKind := schemas[kind]
	switch {
	case isOurKind && version == v1.GroupVersion.String(), version == "v1" && newCore(kind) != nil:
		return s.declare(ctx, d, namespace)
	case strings.HasPrefix(strings.ToLower(version), v1.GroupVersion.Group):
		return fmt.Errorf("%s: there is no kind %q in %q; %s has %s, %s and %s", d.Origin, kind, version,
			v1.GroupVersion, v1.KindCertificateAuthority, v1.KindCertificateRequest, v1.KindHMACKey)
	case isOurKind:
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s: skipped a %s, since its apiVersion is %q and not %s", d.Origin, kind, version, v1.GroupVersion))
	}
	if version != "v1" {
		s.Others = append(s.Others, d)
	}
	return nil
}

// declare admits an object and adds it to the set. The same object may be declared twice.
func (s *Set) declare(ctx context.Context, d Document, namespace string) error {
	object, faults := admit(ctx, d.Unstructured, namespace)
	for i, fault := range faults {
		faults[i] = fmt.Errorf("%s (%s %q): %w", d.Origin, d.GetKind(), d.GetName(), fault)
	}
	if len(faults) > 0 {
		return errors.Join(faults...)
	}

	key := hierarchy.ID{Kind: d.GetKind(), Name: types.NamespacedName{Namespace: object.GetNamespace(), Name: object.GetName()}}
	if earlier, found := s.declared[key]; found {
		if equality.Semantic.DeepEqual(earlier.Object, object) {
			return nil
		}
		return fmt.Errorf("%s: %s is declared differently in %s; remove or rename one", d.Origin, key, earlier.Origin)
	}
	if s.declared == nil {
		s.declared = map[hierarchy.ID]Declaration{}
	}
	s.declared[key] = Declaration{object, d.Origin}
	switch key.Kind {
	case kindSecret, kindConfigMap:
	case kindNamespace:
		s.Namespaces = append(s.Namespaces, object.GetName())
	default:
		s.Declarations = append(s.Declarations, s.declared[key])
	}
	return nil
}
