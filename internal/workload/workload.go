package workload

import (
	"cmp"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
)

// A Workload holds the few fields that Certwright needs of a Deployment, StatefulSet or DaemonSet.
type Workload struct {
	// ObjectMeta has no labels or annotations.
	metav1.ObjectMeta
	Kind     string
	Selector *metav1.LabelSelector
	// Uses are the objects that its pod template reads.
	Uses []Use
	// Replicas is how many pods it has.
	Replicas int32
	// Obstacle says why changing the template would leave some pods as they are.
	Obstacle string

	// label is the value of [v1.RestartLabel], and mark the template's annotation.
	label, mark string
	// partlyRolls is set if the obstacle holds back only some of the pods.
	partlyRolls bool
	// rolledOut is set if its status shows that every pod is of the present template.
	rolledOut bool
	// failure is what its controller says of a rollout that it has given up on.
	failure  string
	minReady time.Duration
}

// A List is a list of Deployments, StatefulSets or DaemonSets.
type List interface {
	runtime.Object
	metav1.ListInterface
}

// Lists returns an empty list for each kind of workload.
func Lists() map[string]List {
	return map[string]List{
		dependants.KindDeployment:  &appsv1.DeploymentList{},
		dependants.KindStatefulSet: &appsv1.StatefulSetList{},
		dependants.KindDaemonSet:   &appsv1.DaemonSetList{},
	}
}

// From converts a Deployment, a StatefulSet or a DaemonSet. It returns nil for any other object.
func From(object metav1.Object) *Workload {
	switch o := object.(type) {
	case *appsv1.Deployment:
		return fromDeployment(o)
	case *appsv1.StatefulSet:
		return fromStatefulSet(o)
	case *appsv1.DaemonSet:
		return fromDaemonSet(o)
	}
	return nil
}

func newWorkload(kind string, meta *metav1.ObjectMeta, selector *metav1.LabelSelector, template *corev1.PodTemplateSpec, minReadySeconds int32) *Workload {
	return &Workload{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: meta.Namespace, Name: meta.Name, UID: meta.UID, ResourceVersion: meta.ResourceVersion,
			CreationTimestamp: meta.CreationTimestamp, DeletionTimestamp: meta.DeletionTimestamp,
		},
		Kind:     kind,
		Selector: selector,
		Uses:     usesOf(meta.Namespace, &template.Spec),
		label:    meta.Labels[v1.RestartLabel],
		mark:     template.Annotations[RestartedAnnotation],
		minReady: time.Duration(minReadySeconds) * time.Second,
	}
}

const onDelete = "its updateStrategy is OnDelete; delete its old pods, or use RollingUpdate"

func fromDeployment(d *appsv1.Deployment) *Workload {
	w := newWorkload(dependants.KindDeployment, &d.ObjectMeta, d.Spec.Selector, &d.Spec.Template, d.Spec.MinReadySeconds)
	status, observed := &d.Status, d.Status.ObservedGeneration == d.Generation
	w.Replicas = status.Replicas
	// Before Kubernetes 1.35 the status does not count pods that are on their way out.
	noneTerminating := status.TerminatingReplicas != nil && *status.TerminatingReplicas == 0
	w.rolledOut = observed && status.UpdatedReplicas == status.Replicas && noneTerminating
	if d.Spec.Paused {
		w.Obstacle = "it is paused; resume it with \"kubectl rollout resume\""
	}
	exceeded := slices.ContainsFunc(status.Conditions, func(c appsv1.DeploymentCondition) bool {
		return c.Type == appsv1.DeploymentProgressing && c.Reason == "ProgressDeadlineExceeded"
	})
	if observed && exceeded {
		w.failure = "its rollout has passed progressDeadlineSeconds"
	}
	return w
}

func fromStatefulSet(s *appsv1.StatefulSet) *Workload {
	w := newWorkload(dependants.KindStatefulSet, &s.ObjectMeta, s.Spec.Selector, &s.Spec.Template, s.Spec.MinReadySeconds)
	w.Replicas = s.Status.Replicas
	// A pod that is terminating counts in Replicas, and not in UpdatedReplicas.
	w.rolledOut = s.Status.ObservedGeneration == s.Generation && s.Status.UpdatedReplicas == s.Status.Replicas
	partition := cmp.Or(s.Spec.UpdateStrategy.RollingUpdate, &appsv1.RollingUpdateStatefulSetStrategy{}).Partition
	switch {
	case s.Spec.UpdateStrategy.Type == appsv1.OnDeleteStatefulSetStrategyType:
		w.Obstacle = onDelete
	case partition != nil && *partition > 0:
		w.Obstacle = "its updateStrategy has a partition; delete the old pods below it, or set it to 0"
		w.partlyRolls = true
	}
	return w
}

func fromDaemonSet(d *appsv1.DaemonSet) *Workload {
	w := newWorkload(dependants.KindDaemonSet, &d.ObjectMeta, d.Spec.Selector, &d.Spec.Template, d.Spec.MinReadySeconds)
	status := &d.Status
	w.Replicas = status.CurrentNumberScheduled
	// A node counts as updated by its oldest pod, terminating or not.
	w.rolledOut = status.ObservedGeneration == d.Generation && status.UpdatedNumberScheduled == status.CurrentNumberScheduled && status.NumberMisscheduled == 0
	if d.Spec.UpdateStrategy.Type == appsv1.OnDeleteDaemonSetStrategyType {
		w.Obstacle = onDelete
	}
	return w
}

// ID returns the workload's kind and name.
func (w *Workload) ID() hierarchy.ID {
	return hierarchy.ID{Kind: w.Kind, Name: types.NamespacedName{Namespace: w.Namespace, Name: w.Name}}
}

// These are the values of [v1.RestartLabel].
const (
	labelOn  = "true"
	labelCRL = "crl"
	labelOff = "false"
)

// AsksForRestarts reports whether the workload has the label, with a value that turns
// restarts on. It reports false for nil, and for a workload that is being deleted.
func (w *Workload) AsksForRestarts() bool {
	return w != nil && (w.label == labelOn || w.label == labelCRL) && w.DeletionTimestamp == nil
}

// RestartsForCRLs reports whether a new CRL in a trust copy restarts the workload too.
func (w *Workload) RestartsForCRLs() bool { return w.label == labelCRL }

// A Finder returns the files that a reference leads to, and reports whether they are Certwright's.
type Finder func(use Use) (Files, bool, error)

// files returns the Secrets and trust copies of Certwright's that the pod template uses.
func (w *Workload) files(find Finder) ([]Files, error) {
	var all []Files
	for _, use := range w.Uses {
		files, ours, err := find(use)
		if err != nil {
			return nil, err
		}
		if w.RestartsForCRLs() {
			files.changed = plan.Later(files.changed, files.crlChanged)
		}
		files.lag = use.lag
		if ours {
			all = append(all, files)
		}
	}
	return all, nil
}

// Listed returns the workload's record for [dependants.Lister], without a look at its pods.
func (w *Workload) Listed(find Finder) (dependants.Workload, error) {
	files, err := w.files(find)
	return w.record(files), err
}

// record returns a record with a use for each of the files, in their order, and no old pod.
func (w *Workload) record(files []Files) dependants.Workload {
	record := dependants.Workload{ID: w.ID()}
	for _, f := range files {
		record.Uses = append(record.Uses, dependants.Use{Owner: f.Owner, Changed: f.lastChange()})
	}
	return record
}
