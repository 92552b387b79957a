package managed

import (
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	metav1validation "k8s.io/apimachinery/pkg/apis/meta/v1/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// SetDeletionPolicy adds or removes the Secret's owner reference. That leaves deletion to the
// garbage collector, which needs no finalizer and no running operator.
func (d *Draft) SetDeletionPolicy(policy v1.DeletionPolicy) {
	uid := d.owner.GetUID()
	if d.Adopting {
		// A former owner's reference would take the Secret along when that owner goes.
		d.OwnerReferences = nil
	}
	d.OwnerReferences = slices.DeleteFunc(d.OwnerReferences, func(r metav1.OwnerReference) bool {
		ours := r.APIVersion == v1.GroupVersion.String() && r.Kind == d.kind && r.Name == d.owner.GetName()
		wanted := policy == v1.Delete && r.UID == uid
		return ours && !wanted
	})
	if policy == v1.Delete && !HasOwnerReference(d.Secret, d.owner) && uid != "" {
		d.OwnerReferences = append(d.OwnerReferences, metav1.OwnerReference{
			APIVersion: v1.GroupVersion.String(), Kind: d.kind, Name: d.owner.GetName(), UID: uid,
			Controller: new(metav1.GetControllerOfNoCopy(d) == nil),
		})
	}
}

// HasOwnerReference reports whether a Secret has an owner reference to that very object, and not
// to an earlier object of the same name.
func HasOwnerReference(secret, owner metav1.Object) bool {
	return slices.ContainsFunc(secret.GetOwnerReferences(), func(r metav1.OwnerReference) bool { return r.UID == owner.GetUID() })
}

// SetTemplate applies spec.secretTemplate. It lists the keys that it set in an
// annotation, so that it can later remove those and leave everyone else's.
func (d *Draft) SetTemplate(t *v1.SecretTemplate) error {
	if t == nil {
		t = &v1.SecretTemplate{}
	}
	if err := checkTemplate(t); err != nil {
		return err
	}
	for entry := range strings.SplitSeq(d.Annotations[templatedAnnotation], ",") {
		section, key, _ := strings.Cut(entry, ":")
		switch section {
		case "labels":
			delete(d.Labels, key)
		case "annotations":
			delete(d.Annotations, key)
		}
	}
	delete(d.Annotations, templatedAnnotation)

	var templated []string
	for key, value := range t.Labels {
		metav1.SetMetaDataLabel(&d.ObjectMeta, key, value)
		templated = append(templated, "labels:"+key)
	}
	for key, value := range t.Annotations {
		metav1.SetMetaDataAnnotation(&d.ObjectMeta, key, value)
		templated = append(templated, "annotations:"+key)
	}
	if len(templated) > 0 {
		slices.Sort(templated)
		metav1.SetMetaDataAnnotation(&d.ObjectMeta, templatedAnnotation, strings.Join(templated, ","))
	}
	return nil
}

func checkTemplate(t *v1.SecretTemplate) error {
	labelsPath := field.NewPath("spec", "secretTemplate", "labels")
	annotationsPath := field.NewPath("spec", "secretTemplate", "annotations")
	errs := slices.Concat(
		metav1validation.ValidateLabels(t.Labels, labelsPath),
		validation.ValidateAnnotations(t.Annotations, annotationsPath),
		checkReserved(t.Labels, labelsPath),
		checkReserved(t.Annotations, annotationsPath),
	)
	if len(errs) == 0 {
		return nil
	}
	// The same error each time, or every reconcile would rewrite the status.
	first := slices.MinFunc(errs, func(a, b *field.Error) int { return strings.Compare(a.Error(), b.Error()) })
	return plan.Problemf(v1.ReasonInvalidSpec, "%v", first)
}

func checkReserved(values map[string]string, path *field.Path) field.ErrorList {
	var errs field.ErrorList
	for key := range values {
		if strings.HasPrefix(key, Prefix) {
			errs = append(errs, field.Invalid(path, key, "the prefix "+Prefix+" is reserved; use another"))
		}
	}
	return errs
}
