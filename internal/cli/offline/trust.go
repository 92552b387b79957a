package offline

import (
	"cmp"
	"maps"
	"path"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// This file makes a run an [engine.Copies]. On disk a ConfigMap is a folder like a Secret's,
// so one folder serves for both if they share a name.

// trustAnnotation names, in a trust copy's record, the authority that keeps it.
const trustAnnotation = "certwright.io/trust-of"

// Namespaces returns all that the manifests or the directory show to exist.
func (r *run) Namespaces() ([]metav1.PartialObjectMetadata, error) {
	var all []metav1.PartialObjectMetadata
	for _, name := range managed.Union(r.set.Namespaces, slices.Collect(maps.Keys(r.store.inhabited))) {
		labels, _ := r.NamespaceLabels(name)
		all = append(all, metav1.PartialObjectMetadata{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: labels}})
	}
	return all, nil
}

func (r *run) ExistingCopies(authority types.NamespacedName) []source.Ref {
	return slices.Clone(r.copies[authority.String()])
}

func (*run) HasTrustBundles() bool { return false }

func (r *run) WriteCopies(ca *v1.CertificateAuthority, targets []source.Ref, content signing.TrustCopy) map[source.Ref]error {
	failures := map[source.Ref]error{}
	for _, target := range targets {
		if err := r.writeCopy(ca, target.Name, content); err != nil {
			failures[target] = err
		}
	}
	return failures
}

func (r *run) writeCopy(ca *v1.CertificateAuthority, target types.NamespacedName, content signing.TrustCopy) error {
	existing, _, err := r.secret(target)
	files := content.Files(cmp.Or(existing, &corev1.Secret{}).Data)
	if err != nil || files == nil {
		return err
	}
	origin := ca.Namespace + "/" + ca.Name
	if r.secretNames[target] || existing != nil && !isCopyFor(existing, origin) {
		return plan.Problemf(v1.ReasonSecretConflict, "spec.trust: %s belongs to something else, and gets no copy; choose another name", r.store.path(target))
	}
	meta := metav1.ObjectMeta{Namespace: target.Namespace, Name: target.Name, Annotations: map[string]string{trustAnnotation: origin}}
	written, err := r.store.save(&corev1.Secret{ObjectMeta: meta, Type: corev1.SecretTypeOpaque, Data: files}, nil)
	r.changed = r.changed || written
	return err
}

// isCopyFor reports whether a folder is a copy of the authority "<namespace>/<name>", or
// another authority's copy that a manifest has handed over.
func isCopyFor(folder *corev1.Secret, authority string) bool {
	origin, name := folder.Annotations[trustAnnotation], path.Base(authority)
	handedOver := folder.Annotations[v1.AdoptAnnotation] == managed.Owner(v1.KindCertificateAuthority, name)
	return origin == authority || handedOver && origin != "" && path.Base(origin) != name
}
