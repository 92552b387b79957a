// Package tracking knows the labels and annotations by which a deployment tool tells
// the objects that it applied. On another object they invite it to prune that.
package tracking

import (
	"slices"
	"strings"
)

// labels are whole keys. Argo CD may track by the first.
var labels = []string{"app.kubernetes.io/instance", "app.kubernetes.io/managed-by", "helm.sh/chart", "heritage"}

var prefixes = []string{
	"kubectl.kubernetes.io/", "applyset.kubernetes.io/", "config.k8s.io/owning-inventory",
	"meta.helm.sh/",
	"argocd.argoproj.io/instance", "argocd.argoproj.io/tracking-id", "argocd.argoproj.io/installation-id",
	"kustomize.toolkit.fluxcd.io/name", "helm.toolkit.fluxcd.io/name", "fluxcd.io/sync-",
	"kapp.k14s.io/", "objectset.rio.cattle.io/", "configmanagement.gke.io/", "configsync.gke.io/", "tanka.dev/", "skaffold.dev/",
	"addonmanager.kubernetes.io/", "olm.",
}

// IsMark reports whether a label or an annotation is one of them.
func IsMark(key string) bool {
	return slices.Contains(labels, key) || slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(key, prefix) })
}
