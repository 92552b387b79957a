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
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/inject"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/internal/workload"
)

// This file adds pods, workloads and injected objects to an [Impact].

// addPods takes a pod survey of the reach, and adds what would become of each pod.
func (i *Impact) addPods(ctx context.Context, c client.Reader, r reach) error {
	labelled := map[hierarchy.ID]*workload.Workload{}
	included := map[source.Ref]bool{}
	survey := workload.Survey{
		Find: func(use workload.Use) (workload.Files, bool, error) {
			if _, known := included[use.Ref]; !known {
				included[use.Ref] = r.includes(ctx, c, use.Ref)
			}
			return workload.Files{Ref: use.Ref}, included[use.Ref], nil
		},
		Labelled: func(id hierarchy.ID) *workload.Workload { return labelled[id] },
		Now:      time.Now(),
	}
	addNamespace := func(namespace string) error {
		for _, list := range workload.Lists() {
			err := cli.Each(ctx, c, list, func(object client.Object) error {
				w := workload.From(object)
				labelled[w.ID()] = w
				return nil
			}, client.InNamespace(namespace), client.HasLabels{v1.RestartLabel})
			if err != nil {
				return err
			}
		}
		return cli.Each(ctx, c, &corev1.PodList{}, survey.Add, client.InNamespace(namespace))
	}
	for queue := r.namespaces(); len(queue) > 0; queue = queue[1:] {
		namespace := queue[0]
		switch err := addNamespace(namespace); {
		case apierrors.IsForbidden(err) && namespace == metav1.NamespaceAll:
			i.LeftOut = append(i.LeftOut, "the pods and workloads of namespaces that have only trust copies")
			queue = append(queue, r.secretNamespaces()...)
		case apierrors.IsForbidden(err):
			i.LeftOut = append(i.LeftOut, "the pods and workloads of namespace "+namespace)
		case err != nil:
			return fmt.Errorf("listing pods and workloads: %w", err)
		}
	}

	for _, g := range survey.Groups(workload.Restarted) {
		switch w := labelled[g.Controller]; {
		case !r.restarts(w):
		case w.Obstacle != "":
			i.Broken = append(i.Broken, g.Controller.String()+": it would hold the rotation until rotation.pods.timeout, since "+w.Obstacle)
		default:
			i.Restarted = append(i.Restarted, describeGroup(g))
		}
	}
	for _, g := range survey.Groups(workload.Reloads) {
		i.Reloading = append(i.Reloading, describeGroup(g))
	}
	for _, g := range survey.Groups(workload.Unconfirmed) {
		i.Unconfirmed = append(i.Unconfirmed, fmt.Sprintf("Pod %s/%s: %s", g.Controller.Name.Namespace, g.Pod, g))
	}
	return nil
}

func describeGroup(g *workload.Group) string {
	if g.Pods == 1 {
		return g.Controller.String()
	}
	return fmt.Sprintf("%s, %d pods", g.Controller, g.Pods)
}

// CheckNotInjected returns a [cli.Verdict] if a self-signed request is injected anywhere.
// A routine rotation would leave its stolen certificate in the caBundle.
func (o Object) CheckNotInjected(ctx context.Context, c client.Reader) error {
	var impact Impact
	if err := impact.addBundles(ctx, c, []hierarchy.ID{o.ID}); err != nil || len(impact.NewRoot) == 0 {
		return err
	}
	return cli.Verdict(fmt.Sprintf("nothing was changed, since a rotation would leave the stolen certificate for 24h in %s; to replace it at once, run\n  kubectl delete secret -n %s %s",
		impact.NewRoot[0], o.SecretName.Namespace, o.SecretName.Name))
}

// addBundles adds the objects whose caBundle is injected from one of some sources.
func (i *Impact) addBundles(ctx context.Context, c client.Reader, sources []hierarchy.ID) error {
	if len(sources) == 0 {
		return nil
	}
	for _, kind := range slices.Sorted(maps.Keys(inject.Kinds)) {
		err := cli.Each(ctx, c, resource.MetadataList(inject.Kinds[kind].WithKind(kind)), func(target client.Object) error {
			if from, err := inject.SourceOf(target); err == nil && slices.Contains(sources, from) {
				i.NewRoot = append(i.NewRoot, fmt.Sprintf("%s %s, injected from %s", kind, target.GetName(), from.Name))
			}
			return nil
		})
		if err := i.LeftOut.note(err, "every "+kind); err != nil {
			return err
		}
	}
	return nil
}
