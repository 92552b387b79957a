package migrate

import (
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"certwright.io/certwright/internal/annotated"
)

// carryMetadata keeps the name, the namespace, and the labels and annotations that are
// the user's own. It keeps those of a deployment tool only with [Options.Rewrite],
// since that tool then applies the result.
func (m *migration) carryMetadata(from metav1.ObjectMeta, e *Entry) metav1.ObjectMeta {
	own := func(section string, values map[string]string) map[string]string {
		kept := map[string]string{}
		for _, key := range slices.Sorted(maps.Keys(values)) {
			switch {
			case strings.Contains(key, sourceGroup+"/"):
				e.note("metadata.%s[%s]: not carried over, since only cert-manager reads it", section, key)
			case key == corev1.LastAppliedConfigAnnotation: // This annotation may hold a password.
			case m.Rewrite, !annotated.IsTrackingKey(key):
				kept[key] = values[key]
			}
		}
		return kept
	}
	for _, owner := range from.OwnerReferences {
		e.note("metadata.ownerReferences: %s %q will create it again; stop that first (an Ingress or a Gateway is converted if it is in the input)", owner.Kind, owner.Name)
	}
	return metav1.ObjectMeta{Name: from.Name, Namespace: from.Namespace, Labels: own("labels", from.Labels), Annotations: own("annotations", from.Annotations)}
}
