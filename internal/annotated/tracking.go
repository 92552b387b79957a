package annotated

import (
	"slices"
	"strings"
)

// trackingLabels are whole keys. Argo CD may track objects by the first label.
var trackingLabels = []string{"app.kubernetes.io/instance", "app.kubernetes.io/managed-by", "helm.sh/chart", "heritage"}

var trackingPrefixes = []string{
	"kubectl.kubernetes.io/", "applyset.kubernetes.io/", "config.k8s.io/owning-inventory",
	"meta.helm.sh/",
	"argocd.argoproj.io/instance", "argocd.argoproj.io/tracking-id", "argocd.argoproj.io/installation-id",
	"kustomize.toolkit.fluxcd.io/name", "helm.toolkit.fluxcd.io/name", "fluxcd.io/sync-",
	"kapp.k14s.io/", "objectset.rio.cattle.io/", "configmanagement.gke.io/", "configsync.gke.io/", "tanka.dev/", "skaffold.dev/",
	"addonmanager.kubernetes.io/", "olm.",
}

// IsTrackingKey reports whether a deployment tool uses a label or an annotation to tell
// the objects that it applied. Copied to another object, the key invites the
// tool to prune that object.
func IsTrackingKey(key string) bool {
	return slices.Contains(trackingLabels, key) || slices.ContainsFunc(trackingPrefixes, func(prefix string) bool { return strings.HasPrefix(key, prefix) })
}
