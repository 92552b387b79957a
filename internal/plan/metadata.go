package plan

import (
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	metav1validation "k8s.io/apimachinery/pkg/apis/meta/v1/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"

	v1 "certwright.io/certwright/api/v1"
)

// setDeletionPolicy leaves deletion to the garbage collector, which needs no
// finalizer and no running operator.
func (d *draft) setDeletionPolicy(policy v1.DeletionPolicy) {
	// A former owner's reference would take the Secret along when that owner goes.
	d.OwnerReferences = slices.DeleteFunc(d.OwnerReferences, func(r metav1.OwnerReference) bool {
		ours := r.APIVersion == v1.GroupVersion.String() && r.Kind == d.kind && r.Name == d.owner.GetName()
		return d.adopting || ours && (policy != v1.Delete || r.UID != d.owner.GetUID())
	})
	present := slices.ContainsFunc(d.OwnerReferences, func(r metav1.OwnerReference) bool { return r.UID == d.owner.GetUID() })
	if policy == v1.Delete && !present && d.owner.GetUID() != "" {
		d.OwnerReferences = append(d.OwnerReferences, metav1.OwnerReference{
			APIVersion: v1.GroupVersion.String(), Kind: d.kind, Name: d.owner.GetName(), UID: d.owner.GetUID(),
			Controller: new(metav1.GetControllerOfNoCopy(d) == nil),
		})
	}
}

// setTemplate applies spec.secretTemplate. It lists the keys that it set in an
// annotation, so that it can later remove those and leave everyone else's.
func (d *draft) setTemplate(t *v1.SecretTemplate) error {
	if t == nil {
		t = &v1.SecretTemplate{}
	}
	path := field.NewPath("spec", "secretTemplate")
	errs := metav1validation.ValidateLabels(t.Labels, path.Child("labels"))
	errs = append(errs, validation.ValidateAnnotations(t.Annotations, path.Child("annotations"))...)
	var templated []string
	for section, values := range map[string]map[string]string{"labels": t.Labels, "annotations": t.Annotations} {
		for key := range values {
			if strings.HasPrefix(key, reservedPrefix) {
				errs = append(errs, field.Invalid(path.Child(section), key, "the prefix "+reservedPrefix+" is reserved; use another"))
			}
			templated = append(templated, section+":"+key)
		}
	}
	if len(errs) > 0 {
		// The same error each time, or every look would rewrite the status.
		first := slices.MinFunc(errs, func(a, b *field.Error) int { return strings.Compare(a.Error(), b.Error()) })
		return problem(v1.ReasonInvalidSpec, "%v", first)
	}

	for entry := range strings.SplitSeq(d.Annotations[templatedAnnotation], ",") {
		switch section, key, _ := strings.Cut(entry, ":"); section {
		case "labels":
			delete(d.Labels, key)
		case "annotations":
			delete(d.Annotations, key)
		}
	}
	delete(d.Annotations, templatedAnnotation)
	if len(templated) > 0 {
		slices.Sort(templated)
		metav1.SetMetaDataAnnotation(&d.ObjectMeta, templatedAnnotation, strings.Join(templated, ","))
		if d.Labels == nil {
			d.Labels = map[string]string{}
		}
		maps.Copy(d.Labels, t.Labels)
		maps.Copy(d.Annotations, t.Annotations)
	}
	return nil
}

// rotateValue returns the value of the rotate annotation that is in force.
// Removing the annotation leaves the last one standing, so it asks for nothing.
func rotateValue(object metav1.Object, last string) string {
	value := object.GetAnnotations()[v1.RotateAnnotation]
	switch {
	case value == "":
		return last
	case len(value) > 128:
		return digest(value)
	}
	return value
}

// rotateBaseline returns the value of the annotation that asks for nothing, for
// a Secret that has no record of one. Only a change since the last status asks.
func rotateBaseline(object metav1.Object, status *v1.Status) string {
	if status.SecretName == "" {
		return rotateValue(object, status.ObservedRotate)
	}
	return status.ObservedRotate
}
