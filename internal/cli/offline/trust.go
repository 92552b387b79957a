package offline

import (
	"maps"
	"path"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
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
	ca, err := signing.Lookup(r, o.id.Name)
	if err != nil {
		return err
	}
	content := ca.TrustCopy()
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
			var held map[string][]byte
			if existing != nil {
				held = existing.Data
			}
			files := content.Files(held)
			if files == nil {
				continue
			}
			isForeign := existing != nil && !isCopyFor(existing, o)
			isSpokenFor := slices.ContainsFunc(r.entries, func(other *entry) bool { return other.secretName == target })
			if isForeign || isSpokenFor {
				o.warn("spec.trust: %s belongs to something else, and gets no copy; choose another name", r.store.path(target))
				continue
			}
			meta := metav1.ObjectMeta{Namespace: namespace, Name: target.Name, Annotations: map[string]string{trustAnnotation: o.id.Name.String()}}
			if _, err := r.save(&corev1.Secret{ObjectMeta: meta, Type: corev1.SecretTypeOpaque, Data: files}, nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// isCopyFor reports whether a folder is an authority's copy, or another's that a
// manifest has handed over to it.
func isCopyFor(folder *corev1.Secret, o *resource) bool {
	origin := folder.Annotations[trustAnnotation]
	handedOver := folder.Annotations[v1.AdoptAnnotation] == managed.Owner(v1.KindCertificateAuthority, o.GetName())
	return origin == o.id.Name.String() || handedOver && origin != "" && path.Base(origin) != o.GetName()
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
	known := slices.AppendSeq(slices.Clone(r.set.Namespaces), maps.Keys(r.store.inhabited))
	slices.Sort(known)
	return slices.DeleteFunc(slices.Compact(known), func(namespace string) bool {
		labels, _ := r.NamespaceLabels(namespace)
		return !selector.Matches(labels)
	})
}
