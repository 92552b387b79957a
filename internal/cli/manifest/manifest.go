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
	"certwright.io/certwright/internal/resource"
)

// An Object is a pointer to a Kubernetes object.
type Object = resource.Object

// Kind returns the kind that an object says it is.
func Kind(o Object) string { return o.GetObjectKind().GroupVersionKind().Kind }

// Name returns "<Kind> <namespace>/<name>", which identifies an object.
func Name(o Object) string {
	return o.GetObjectKind().GroupVersionKind().Kind + " " + strings.TrimPrefix(o.GetNamespace()+"/"+o.GetName(), "/")
}

// A Set holds the objects that some manifests declare. The zero Set is empty.
type Set struct {
	// SkipOthers leaves Others empty, for a caller that does not need them.
	SkipOthers bool
	// Advanced, if set, is called after each object of any kind is read.
	Advanced func()

	// Declarations are the objects of Certwright's kinds, in the order read.
	Declarations []*Declaration
	// Namespaces has the names of the declared Namespaces.
	Namespaces []string
	// Others are the objects outside Certwright's API group and the core group, as they were written.
	Others []Document
	// Warnings name the skipped documents that may have been meant for Certwright.
	Warnings []string

	declared map[id]*Declaration
}

type id struct {
	kind string
	name types.NamespacedName
}

// A Declaration is an admitted object, and the place where it was read.
type Declaration struct {
	object Object
	origin string
}

// Object returns a new copy of the object.
func (d *Declaration) Object() Object { return d.object.DeepCopyObject().(Object) }

// Origin returns the file and document that declared the object.
func (d *Declaration) Origin() string { return d.origin }

// Secret returns a copy of a declared Secret, with its stringData merged into its data.
// It returns nil if no Secret of that name is declared.
func (s *Set) Secret(name types.NamespacedName) *corev1.Secret {
	return find[*corev1.Secret](s, id{kindSecret, name})
}

// ConfigMap returns a copy of a declared ConfigMap, or nil if none has that name.
func (s *Set) ConfigMap(name types.NamespacedName) *corev1.ConfigMap {
	return find[*corev1.ConfigMap](s, id{kindConfigMap, name})
}

// Namespace returns a copy of a declared Namespace, or nil if none has that name.
func (s *Set) Namespace(name string) *corev1.Namespace {
	return find[*corev1.Namespace](s, id{kindNamespace, types.NamespacedName{Name: name}})
}

func find[T Object](s *Set, key id) (none T) {
	if d := s.declared[key]; d != nil {
		return d.Object().(T)
	}
	return none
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
	if version != "v1" && !s.SkipOthers {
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

	key := id{d.GetKind(), types.NamespacedName{Namespace: object.GetNamespace(), Name: object.GetName()}}
	if earlier := s.declared[key]; earlier != nil {
		if equality.Semantic.DeepEqual(earlier.object, object) {
			return nil
		}
		return fmt.Errorf("%s: %s is declared differently in %s; remove or rename one", d.Origin, Name(object), earlier.origin)
	}
	if s.declared == nil {
		s.declared = map[id]*Declaration{}
	}
	s.declared[key] = &Declaration{object, d.Origin}
	switch key.kind {
	case kindSecret, kindConfigMap:
	case kindNamespace:
		s.Namespaces = append(s.Namespaces, object.GetName())
	default:
		s.Declarations = append(s.Declarations, s.declared[key])
	}
	return nil
}
