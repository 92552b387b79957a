package manifest

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	structural "k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/defaulting"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/listtype"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/objectmeta"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/pruning"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation/field"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
	kjson "sigs.k8s.io/json"

	"certwright.io/certwright/internal/resource"
)

// admit takes the steps of a create with strict field validation, and returns the object
// that an API server would store. The object must be of one of Certwright's kinds, or of
// a kind that [newCore] knows. admit changes u.
func admit(ctx context.Context, u *unstructured.Unstructured, namespace string) (resource.Object, []error) {
	read, _, unknown, err := objectmeta.GetObjectMetaWithOptions(u.Object, objectmeta.ObjectMetaOptions{ReturnUnknownFieldPaths: true})
	if err != nil {
		return nil, []error{fmt.Errorf("metadata: %w; names, labels and annotations are text, so put numbers and the like in quotes", err)}
	}
	meta, errs := admitMetadata(u.GetKind(), cmp.Or(read, &metav1.ObjectMeta{}), namespace)
	if err := objectmeta.SetObjectMeta(u.Object, meta); err != nil {
		return nil, []error{err}
	}

	object := resource.New(u.GetKind())
	if object != nil {
		s := schemas[u.GetKind()]()
		unknown = append(unknown, s.normalize(u.Object)...)
		errs = append(errs, validation.ValidateCustomResource(nil, u.Object, s.openAPI)...)
		errs = append(errs, listtype.ValidateListSetsAndMaps(nil, s.structure, u.Object)...)
		// The CEL rules assume a well-formed object.
		if len(errs) == 0 {
			errs, _ = s.rules.Validate(ctx, nil, s.structure, u.Object, nil, celconfig.RuntimeCELCostBudget)
		}
	} else {
		object = newCore(u.GetKind())
		errs = append(errs, checkData(u)...)
	}
	var faults []error
	for _, path := range unknown {
		faults = append(faults, fmt.Errorf("unknown field %q; correct its spelling or indentation", path))
	}
	faults = append(faults, explain(errs)...)
	if len(faults) > 0 {
		return nil, faults
	}

	data, _ := json.Marshal(u.Object) // The value was decoded from JSON, so it encodes.
	faults, err = kjson.UnmarshalStrict(data, object)
	if err != nil {
		return nil, []error{err}
	}
	if secret, ok := object.(*corev1.Secret); ok {
		completeSecret(secret)
	}
	return object, faults
}

// admitMetadata returns an object's metadata with its namespace, and validates it. It drops
// the fields that mean something only in the cluster from which the object was exported.
func admitMetadata(kind string, read *metav1.ObjectMeta, namespace string) (*metav1.ObjectMeta, field.ErrorList) {
	meta := &metav1.ObjectMeta{Name: read.Name, Labels: read.Labels, Annotations: read.Annotations}
	if kind == kindNamespace {
		return meta, apivalidation.ValidateObjectMeta(meta, false, apivalidation.ValidateNamespaceName, field.NewPath("metadata"))
	}
	meta.Namespace = cmp.Or(read.Namespace, namespace)
	return meta, apivalidation.ValidateObjectMeta(meta, true, apivalidation.NameIsDNSSubdomain, field.NewPath("metadata"))
}

// normalize removes an object's status and the fields that the schema does not know, and
// fills in the defaults. It returns the paths of the unknown fields.
func (s *schema) normalize(fields map[string]any) []string {
	delete(fields, "status")
	unknown := pruning.PruneWithOptions(fields, s.structure, true, structural.UnknownFieldPathOptions{TrackUnknownFieldPaths: true})
	defaulting.PruneNonNullableNullsWithoutDefaults(fields, s.structure)
	defaulting.Default(fields, s.structure)
	return unknown
}

// CheckCreate returns the first fault for which an API server would refuse to create an
// object of one of Certwright's kinds.
func CheckCreate(ctx context.Context, object resource.Object) error {
	fields, err := runtime.DefaultUnstructuredConverter.ToUnstructured(object)
	if err != nil {
		return err
	}
	_, faults := admit(ctx, &unstructured.Unstructured{Object: fields}, "")
	return cmp.Or(faults...)
}

// CheckUpdate returns the faults for which an API server would refuse to replace old with
// object, such as a change to an immutable field. Both are of one of Certwright's kinds.
func CheckUpdate(ctx context.Context, object, old resource.Object) error {
	s := schemas[resource.Of(object).ID.Kind]()
	after, err := runtime.DefaultUnstructuredConverter.ToUnstructured(object)
	if err != nil {
		return err
	}
	before, err := runtime.DefaultUnstructuredConverter.ToUnstructured(old)
	if err != nil {
		return err
	}
	errs, _ := s.rules.Validate(ctx, nil, s.structure, after, before, celconfig.RuntimeCELCostBudget)
	return errors.Join(explain(errs)...)
}

// explain sorts errors by field. It removes each quoted value that is long or may hold a PIN.
func explain(errs field.ErrorList) (faults []error) {
	slices.SortStableFunc(errs, func(a, b *field.Error) int { return strings.Compare(a.Field, b.Field) })
	for _, e := range errs {
		if text, ok := e.BadValue.(string); !ok || len(text) > 253 || strings.Contains(e.Field, ".pkcs11") {
			e.BadValue = field.OmitValueType{}
		}
		faults = append(faults, e)
	}
	return faults
}
