package controllers

import (
	"context"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// wantedCopies returns where an authority's copies belong.
func (r trustReconciler) wantedCopies(ctx context.Context, authority *v1.CertificateAuthority, existing []client.Object) (map[place]bool, error) {
	places, trust := map[place]bool{}, authority.Spec.Trust
	if trust == nil {
		return places, nil
	}
	if trust.ClusterTrustBundle && r.offered[kindTrustBundle] && r.Privileged(authority.Namespace) {
		places[bundleOf(client.ObjectKeyFromObject(authority))] = true
	}
	namespaces := []string{authority.Namespace}
	if trust.NamespaceSelector != nil {
		selector, err := metav1.LabelSelectorAsSelector(trust.NamespaceSelector)
		if err != nil || !r.Privileged(authority.Namespace) {
			// The authority reports this. A rotation goes on meanwhile, so the copies
			// that exist are kept current. Only who can write to a namespace, or a
			// cluster authority, can have put one there.
			for _, object := range existing {
				places[placeOf(object)] = true
			}
			return places, nil
		}
		all, err := r.namespaces(ctx)
		if err != nil {
			return nil, err
		}
		namespaces = nil
		for _, namespace := range all {
			if namespace.DeletionTimestamp == nil && plan.Selects(selector, namespace.Labels) {
				namespaces = append(namespaces, namespace.Name)
			}
		}
	}
	for _, namespace := range namespaces {
		for _, s := range copyNames(trust) {
			places[place{s.kind, types.NamespacedName{Namespace: namespace, Name: s.name}}] = true
		}
	}
	return places, nil
}

func copyNames(trust *v1.Trust) []source {
	return slices.DeleteFunc([]source{{plan.KindConfigMap, string(trust.ConfigMapName)}, secretSource(trust.SecretName)},
		func(s source) bool { return s.name == "" })
}

// namespaces lists those that the operator looks after, with their labels if known.
func (o *operator) namespaces(ctx context.Context) ([]metav1.PartialObjectMetadata, error) {
	list := metav1.PartialObjectMetadataList{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "NamespaceList"}}
	for _, name := range o.WatchNamespaces {
		list.Items = append(list.Items, metav1.PartialObjectMetadata{ObjectMeta: metav1.ObjectMeta{Name: name}})
	}
	if o.confined() {
		return list.Items, nil
	}
	err := o.client.List(ctx, &list, client.UnsafeDisableDeepCopy)
	return list.Items, err
}
