package manifest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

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
)

// admit takes the steps of a create with strict field validation, in their order.
// It leaves the object as that would store it.
func admit(ctx context.Context, u *unstructured.Unstructured, namespace string) []error {
	s := schemas[u.GetKind()]()
	delete(u.Object, "status")
	meta, _, unknown, err := objectmeta.GetObjectMetaWithOptions(u.Object, objectmeta.ObjectMetaOptions{ReturnUnknownFieldPaths: true})
	if err != nil {
		return []error{fmt.Errorf("metadata: %w; names, labels and annotations are text, so put numbers and the like in quotes", err)}
	}
	meta = declared(cmp.Or(meta, &metav1.ObjectMeta{}), namespace)
	if err := objectmeta.SetObjectMeta(u.Object, meta); err != nil {
		return []error{err}
	}
	pruned := pruning.PruneWithOptions(u.Object, s.structure, true, structural.UnknownFieldPathOptions{TrackUnknownFieldPaths: true})
	var faults []error
	for _, path := range slices.Concat(unknown, pruned) {
		faults = append(faults, fmt.Errorf("unknown field %q; correct its spelling or indentation", path))
	}
	defaulting.PruneNonNullableNullsWithoutDefaults(u.Object, s.structure)
	defaulting.Default(u.Object, s.structure)

	errs := apivalidation.ValidateObjectMeta(meta, true, apivalidation.NameIsDNSSubdomain, field.NewPath("metadata"))
	errs = append(errs, validation.ValidateCustomResource(nil, u.Object, s.openAPI)...)
	errs = append(errs, listtype.ValidateListSetsAndMaps(nil, s.structure, u.Object)...)
	// The rules assume a well-formed object.
	if len(errs) == 0 {
		errs, _ = s.rules.Validate(ctx, nil, s.structure, u.Object, nil, celconfig.RuntimeCELCostBudget)
	}
	return append(faults, explain(errs)...)
}

// declared drops the metadata that only means something in the cluster from
// which an object may have been exported.
func declared(meta metav1.Object, namespace string) *metav1.ObjectMeta {
	return &metav1.ObjectMeta{Name: meta.GetName(), Namespace: cmp.Or(meta.GetNamespace(), namespace), Labels: meta.GetLabels(), Annotations: meta.GetAnnotations()}
}

// CheckUpdate applies the rules on what may not change in an object of one of
// Certwright's kinds.
func CheckUpdate(ctx context.Context, object, old Object) error {
	s := schemas[Kind(object)]()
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

// explain sorts errors, and keeps out of them the values that are long or may
// hold a PIN.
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
