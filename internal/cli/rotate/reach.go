package rotate

import (
	"context"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/clustersigner"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/workload"
)

// A reach is the Secrets and trust copies that a rotation would change.
type reach struct {
	secrets map[source.Ref]bool
	copies  []trustCopies
	// changesRoot is false if the trust copies get only a new CRL.
	changesRoot bool
}

// trustCopies are the trust copies that one authority's spec asks for.
type trustCopies struct {
	authority types.NamespacedName
	v1.Trust
}

// addCopies adds some trust copies to the reach, and returns a line for each kind of them.
func (r *reach) addCopies(t trustCopies) []string {
	r.copies = append(r.copies, t)
	where := "namespace " + t.authority.Namespace
	if selector := t.NamespaceSelector; selector != nil {
		where = "every namespace"
		if len(selector.MatchLabels)+len(selector.MatchExpressions) > 0 {
			where += " with " + metav1.FormatLabelSelector(selector)
		}
	}
	var lines []string
	if t.ConfigMapName != "" {
		lines = append(lines, fmt.Sprintf("ConfigMap %s in %s, a trust copy of %s", t.ConfigMapName, where, t.authority))
	}
	if t.SecretName != "" {
		lines = append(lines, fmt.Sprintf("Secret %s in %s, a trust copy of %s", t.SecretName, where, t.authority))
	}
	if t.ClusterTrustBundle {
		lines = append(lines, fmt.Sprintf("the ClusterTrustBundle of %s", t.authority))
	}
	return lines
}

// namespaces returns where pods can use the reach. That is all namespaces if any trust
// copy can be used outside its authority's namespace.
func (r reach) namespaces() []string {
	isWide := func(t trustCopies) bool { return t.NamespaceSelector != nil || t.ClusterTrustBundle }
	if slices.ContainsFunc(r.copies, isWide) {
		return []string{metav1.NamespaceAll}
	}
	return r.secretNamespaces()
}

func (r reach) secretNamespaces() []string {
	namespaces := map[string]bool{}
	for ref := range r.secrets {
		namespaces[ref.Name.Namespace] = true
	}
	return slices.Sorted(maps.Keys(namespaces))
}

// includes reports whether the rotation would change an object that a pod uses. It goes
// by the specs, so that no Secret need be read.
func (r reach) includes(ctx context.Context, c client.Reader, ref source.Ref) bool {
	return r.secrets[ref] || slices.ContainsFunc(r.copies, func(t trustCopies) bool {
		namespace := ref.Name.Namespace
		switch ref {
		case clustersigner.TrustBundle(t.authority):
			return t.ClusterTrustBundle
		case source.NewRef(source.KindConfigMap, namespace, t.ConfigMapName), source.Secret(namespace, t.SecretName):
			if t.NamespaceSelector == nil {
				return namespace == t.authority.Namespace
			}
			return maySelect(ctx, c, t.NamespaceSelector, namespace)
		}
		return false
	})
}

// maySelect reports whether a selector takes in a namespace. It reports true if the
// selector is bad, or the namespace cannot be read.
func maySelect(ctx context.Context, c client.Reader, selector *metav1.LabelSelector, name string) bool {
	parsed, err := metav1.LabelSelectorAsSelector(selector)
	var namespace corev1.Namespace
	return err != nil || parsed.Empty() || c.Get(ctx, types.NamespacedName{Name: name}, &namespace) != nil || plan.Selects(parsed, namespace.Labels)
}

// restarts reports whether the operator would restart a labelled workload that uses the
// reach. A new CRL alone restarts only the workloads that ask for that.
func (r reach) restarts(w *workload.Workload) bool {
	usesSecret := slices.ContainsFunc(w.Uses, func(use workload.Use) bool { return r.secrets[use.Ref] })
	return usesSecret || r.changesRoot || w.RestartsForCRLs()
}
