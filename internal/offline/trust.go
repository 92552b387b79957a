package offline

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

// trustAnnotation names, in a trust copy's record, the authority that keeps it.
const trustAnnotation = "certwright.io/trust-of"

// copyTrust writes an authority's trust copies. On disk a ConfigMap is a folder
// like a Secret's, so one folder serves for both if they share a name.
func (r *run) copyTrust(o *resource) error {
	if o.authority() == nil || o.authority().Spec.Trust == nil {
		return nil
	}
	trust := o.authority().Spec.Trust
	ca, err := r.Issuer(o.name())
	if err != nil {
		return err
	}
	content, err := ca.TrustCopy(r)
	if err != nil || content.Files == nil {
		return err
	}
	for _, namespace := range r.trusting(o.GetNamespace(), trust) {
		for _, name := range []v1.ObjectName{trust.ConfigMapName, trust.SecretName} {
			if name == "" {
				continue
			}
			target := types.NamespacedName{Namespace: namespace, Name: string(name)}
			existing, _, err := r.secret(target)
			if err != nil {
				return err
			}
			isForeign := existing != nil && existing.Annotations[trustAnnotation] != o.name().String()
			isSpokenFor := slices.ContainsFunc(r.resources, func(other *resource) bool { return other.secretName == target })
			if isForeign || isSpokenFor {
				o.warn("spec.trust: %s belongs to something else, and gets no copy; choose another name", r.store.path(target))
				continue
			}
			meta := metav1.ObjectMeta{Namespace: namespace, Name: target.Name, Annotations: map[string]string{trustAnnotation: o.name().String()}}
			if err := r.store.save(&corev1.Secret{ObjectMeta: meta, Type: corev1.SecretTypeOpaque, Data: content.Files}, nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// trusting returns the namespaces that get a copy, of all that are known to exist.
func (r *run) trusting(own string, trust *v1.Trust) []string {
	if trust.NamespaceSelector == nil {
		return []string{own}
	}
	selector, err := metav1.LabelSelectorAsSelector(trust.NamespaceSelector)
	if err != nil || !r.Privileged(own) {
		return nil // The authority's decision reports both.
	}
	var known []string
	for _, namespace := range r.set.Namespaces {
		known = append(known, namespace.Name)
	}
	for name, f := range r.store.folders {
		if f != nil {
			known = append(known, name.Namespace)
		}
	}
	slices.Sort(known)
	return slices.DeleteFunc(slices.Compact(known), func(namespace string) bool {
		labels, _ := r.NamespaceLabels(namespace)
		return !selector.Matches(labels)
	})
}
