package migrate

import (
	"maps"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// bookkeeping starts the labels and annotations by which a tool knows the
// objects that it applied. On a copy they would invite it to prune that, and
// the last applied configuration may hold a password.
var bookkeeping = []string{
	"kubectl.kubernetes.io/", "meta.helm.sh/", "app.kubernetes.io/managed-by", "argocd.argoproj.io/tracking-id",
	"kustomize.toolkit.fluxcd.io/name", "helm.toolkit.fluxcd.io/name",
}

// carryMetadata keeps the name, the namespace, and the labels and annotations
// that are the user's own.
func carryMetadata(from metav1.ObjectMeta, e *Entry) metav1.ObjectMeta {
	own := func(section string, values map[string]string) map[string]string {
		kept := map[string]string{}
		for _, key := range slices.Sorted(maps.Keys(values)) {
			switch {
			case strings.Contains(key, sourceGroup+"/"):
				e.note("metadata.%s[%s]: not carried over, since only cert-manager reads it", section, key)
			case !slices.ContainsFunc(bookkeeping, func(prefix string) bool { return strings.HasPrefix(key, prefix) }):
				kept[key] = values[key]
			}
		}
		return kept
	}
	for _, owner := range from.OwnerReferences {
		e.note("metadata.ownerReferences: %s %q will create it again; stop that first (for an Ingress or a Gateway, remove its %s annotations)", owner.Kind, owner.Name, sourceGroup)
	}
	return metav1.ObjectMeta{Name: from.Name, Namespace: from.Namespace, Labels: own("labels", from.Labels), Annotations: own("annotations", from.Annotations)}
}
