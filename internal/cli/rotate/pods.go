package rotate

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/inject"
	"certwright.io/certwright/internal/paged"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/clustersigner"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/workload"
)

// This file is the part of an [Impact] that lies beyond Certwright's own objects.

// largePages suits a command, which may be far from the cluster and soon ends.
const largePages = client.Limit(500)

// A reach is the files that a rotation would change.
type reach struct {
	secrets map[source.Ref]bool
	// copied are the authorities whose trust copies would.
	copied []*v1.CertificateAuthority
	// roots are the requests and authorities whose ca.crt would.
	roots map[hierarchy.ID]bool
}

func reachOf(members []*member, changesRoot bool) reach {
	r := reach{secrets: map[source.Ref]bool{}, roots: map[hierarchy.ID]bool{}}
	for _, m := range members {
		r.secrets[source.Ref{Kind: source.KindSecret, Name: m.secretName}] = true
		if changesRoot || m.IsSelfSignedRequest() {
			r.roots[hierarchy.ID{Kind: m.kind.name, Name: m.name()}] = true
		}
		if changesRoot && m.authority != nil && m.authority.Spec.Trust != nil {
			r.copied = append(r.copied, m.authority)
		}
	}
	return r
}

// namespaces returns the one name for all of them if there are copies beyond their authority's.
func (r reach) namespaces() []string {
	isWide := func(ca *v1.CertificateAuthority) bool {
		return ca.Spec.Trust.NamespaceSelector != nil || ca.Spec.Trust.ClusterTrustBundle
	}
	if slices.ContainsFunc(r.copied, isWide) {
		return []string{metav1.NamespaceAll}
	}
	return r.ownNamespaces()
}

func (r reach) ownNamespaces() []string {
	namespaces := map[string]bool{}
	for ref := range r.secrets {
		namespaces[ref.Name.Namespace] = true
	}
	return slices.Sorted(maps.Keys(namespaces))
}

// includes goes by the specs, so that no Secret need be read.
func (r reach) includes(ctx context.Context, c client.Reader, ref source.Ref) bool {
	return r.secrets[ref] || slices.ContainsFunc(r.copied, func(ca *v1.CertificateAuthority) bool {
		trust, namespace := ca.Spec.Trust, ref.Name.Namespace
		switch ref {
		case clustersigner.TrustBundle(client.ObjectKeyFromObject(ca)):
			return trust.ClusterTrustBundle
		case source.NewRef(source.KindConfigMap, namespace, trust.ConfigMapName), source.Secret(namespace, trust.SecretName):
			if trust.NamespaceSelector == nil {
				return namespace == ca.Namespace
			}
			return maySelect(ctx, c, trust.NamespaceSelector, namespace)
		}
		return false
	})
}

// maySelect says yes if there is no telling.
func maySelect(ctx context.Context, c client.Reader, selector *metav1.LabelSelector, name string) bool {
	parsed, err := metav1.LabelSelectorAsSelector(selector)
	var namespace corev1.Namespace
	return err != nil || parsed.Empty() || c.Get(ctx, types.NamespacedName{Name: name}, &namespace) != nil || plan.Selects(parsed, namespace.Labels)
}

// addPods sorts the pods that use those files.
func (i *Impact) addPods(ctx context.Context, c client.Reader, r reach) error {
	labelled := map[hierarchy.ID]*workload.Workload{}
	included := map[source.Ref]bool{}
	census := workload.Census{
		Find: func(use workload.Use) (workload.Files, bool, error) {
			if _, known := included[use.Ref]; !known {
				included[use.Ref] = r.includes(ctx, c, use.Ref)
			}
			return workload.Files{Ref: use.Ref}, included[use.Ref], nil
		},
		Labelled: func(id hierarchy.ID) *workload.Workload { return labelled[id] },
		Now:      time.Now(),
	}
	for queue := r.namespaces(); len(queue) > 0; queue = queue[1:] {
		namespace := queue[0]
		err := listLabelled(ctx, c, namespace, labelled)
		if err == nil {
			_, err = paged.Each(ctx, c, &corev1.PodList{}, census.Add, client.InNamespace(namespace), largePages)
		}
		switch {
		case apierrors.IsForbidden(err) && namespace == metav1.NamespaceAll:
			i.LeftOut = append(i.LeftOut, "the pods and workloads of namespaces that have only trust copies")
			queue = append(queue, r.ownNamespaces()...)
		case apierrors.IsForbidden(err):
			i.LeftOut = append(i.LeftOut, "the pods and workloads of namespace "+namespace)
		case err != nil:
			return fmt.Errorf("listing pods and workloads: %w", err)
		}
	}

	for _, g := range census.Groups(workload.Restarted) {
		if w := labelled[g.Controller]; w.Obstacle != "" {
			i.Broken = append(i.Broken, describeID(g.Controller)+": it would hold the rotation until rotation.pods.timeout, since "+w.Obstacle)
		} else {
			i.Restarted = append(i.Restarted, describeGroup(g))
		}
	}
	for _, g := range census.Groups(workload.Reloads) {
		i.Reloading = append(i.Reloading, describeGroup(g))
	}
	for _, g := range census.Groups(workload.Unconfirmed) {
		i.Unconfirmed = append(i.Unconfirmed, fmt.Sprintf("Pod %s/%s: %s", g.Controller.Name.Namespace, g.Pod, g))
	}
	return nil
}

func listLabelled(ctx context.Context, c client.Reader, namespace string, into map[hierarchy.ID]*workload.Workload) error {
	for _, list := range workload.Lists() {
		_, err := paged.Each(ctx, c, list, func(object client.Object) error {
			w := workload.From(object)
			into[w.ID()] = w
			return nil
		}, client.InNamespace(namespace), client.HasLabels{v1.RestartLabel}, largePages)
		if err != nil {
			return err
		}
	}
	return nil
}

func describeID(id hierarchy.ID) string { return blockedName(dependants.AsBlocked(id, "")) }

func describeGroup(g *workload.Group) string {
	if g.Pods == 1 {
		return describeID(g.Controller)
	}
	return fmt.Sprintf("%s, %d pods", describeID(g.Controller), g.Pods)
}

// CheckNotInjected is for a self-signed request whose key was stolen.
func (o *Object) CheckNotInjected(ctx context.Context, c client.Reader) error {
	var impact Impact
	if err := impact.addBundles(ctx, c, reachOf([]*member{{Object: o}}, false)); err != nil || len(impact.NewRoot) == 0 {
		return err
	}
	return Verdict(fmt.Sprintf("nothing was changed, since a rotation would leave the stolen certificate for 24h in %s; to replace it at once, run\n  kubectl delete secret -n %s %s",
		impact.NewRoot[0], o.secretName.Namespace, o.secretName.Name))
}

// addBundles lists what is injected with those roots.
func (i *Impact) addBundles(ctx context.Context, c client.Reader, r reach) error {
	if len(r.roots) == 0 {
		return nil
	}
	for _, kind := range slices.Sorted(maps.Keys(inject.Kinds)) {
		_, err := paged.Each(ctx, c, inject.NewList(kind), func(target client.Object) error {
			if from, err := inject.SourceOf(target); err == nil && r.roots[from] {
				i.NewRoot = append(i.NewRoot, fmt.Sprintf("%s %s, injected from %s", kind, target.GetName(), from.Name))
			}
			return nil
		}, largePages)
		switch {
		case apierrors.IsForbidden(err):
			i.LeftOut = append(i.LeftOut, "every "+kind)
		case err != nil:
			return fmt.Errorf("listing every %s: %w", kind, err)
		}
	}
	return nil
}
