package trustcopy

import (
	"context"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/clustersigner"
	"certwright.io/certwright/internal/plan/source"
)

// Wanted returns where an authority's copies belong.
func (c *Client) Wanted(ctx context.Context, ca *v1.CertificateAuthority, existing []client.Object) (map[Target]bool, error) {
	targets := map[Target]bool{}
	trust := ca.Spec.Trust
	if trust == nil {
		return targets, nil
	}
	privileged := c.store.Privileged(ca.Namespace)
	if trust.ClusterTrustBundle && privileged && c.store.Handles(store.KindTrustBundle) {
		targets[bundleOf(client.ObjectKeyFromObject(ca))] = true
	}

	namespaces := []string{ca.Namespace}
	if trust.NamespaceSelector != nil {
		selector, err := metav1.LabelSelectorAsSelector(trust.NamespaceSelector)
		if err != nil || !privileged {
			// The authority reports this. A rotation goes on meanwhile, so the copies
			// that exist are kept current. Only who can write to a namespace, or a
			// cluster authority, can have put one there.
			for _, object := range existing {
				targets[TargetOf(object)] = true
			}
			return targets, nil
		}
		namespaces, err = c.selectNamespaces(ctx, selector)
		if err != nil {
			return nil, err
		}
	}
	for _, namespace := range namespaces {
		for _, target := range targetsIn(namespace, trust) {
			targets[target] = true
		}
	}
	return targets, nil
}

func (c *Client) selectNamespaces(ctx context.Context, selector labels.Selector) ([]string, error) {
	all, err := c.store.Namespaces(ctx)
	if err != nil {
		return nil, err
	}
	var selected []string
	for _, namespace := range all {
		if namespace.DeletionTimestamp == nil && plan.Selects(selector, namespace.Labels) {
			selected = append(selected, namespace.Name)
		}
	}
	return selected, nil
}

// targetsIn returns the copies that a selected namespace gets.
func targetsIn(namespace string, trust *v1.Trust) []Target {
	var targets []Target
	add := func(kind string, name v1.ObjectName) {
		if name != "" {
			targets = append(targets, Target{Kind: kind, Name: types.NamespacedName{Namespace: namespace, Name: string(name)}})
		}
	}
	add(source.KindConfigMap, trust.ConfigMapName)
	add(source.KindSecret, trust.SecretName)
	return targets
}

func bundleOf(authority types.NamespacedName) Target {
	return Target(clustersigner.TrustBundle(authority))
}
