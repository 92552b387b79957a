package laws

import (
	"fmt"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/workload"
)

// This file has the labelled workloads of a cluster in memory. They are restarted by
// the real code, and rolled as Kubernetes would.

// A deployment has one pod, and then any that are still terminating.
type deployment struct {
	*appsv1.Deployment
	secret name
	pods   []*pod
	// grace is how long an old pod goes on serving.
	grace time.Duration
}

// A pod reads its Secret once.
type pod struct {
	*corev1.Pod
	files *files
}

func (d *deployment) id() hierarchy.ID {
	return hierarchy.ID{Kind: dependants.KindDeployment, Name: nameOf(d)}
}

func (m *memory) deployment(n name) *deployment {
	if i := slices.IndexFunc(m.deployments, func(d *deployment) bool { return nameOf(d) == n }); i >= 0 {
		return m.deployments[i]
	}
	return nil
}

func (m *memory) deploy(secret name) *deployment {
	d := &deployment{secret: secret, Deployment: &appsv1.Deployment{ObjectMeta: metav1.ObjectMeta{
		Namespace: secret.Namespace, Name: secret.Name + "-pods", CreationTimestamp: m.timestamp(), Labels: map[string]string{v1.RestartLabel: "true"},
	}}}
	d.Spec.Replicas = new(int32(1))
	d.Spec.Template.Spec.Volumes = []corev1.Volume{{VolumeSource: corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{SecretName: secret.Name}}}}
	m.deployments = append(m.deployments, d)
	m.roll(d)
	return d
}

func (m *memory) timestamp() metav1.Time { return metav1.NewTime(m.clock.Truncate(time.Second)) }

// roll is the Deployment's controller and the kubelet.
func (m *memory) roll(d *deployment) {
	before := slices.Clone(d.pods)
	mark := d.Spec.Template.Annotations[workload.RestartedAnnotation]
	isWanted := func(p *pod) bool {
		isCurrent := d.Spec.Paused || p.Annotations[workload.RestartedAnnotation] == mark
		return p.DeletionTimestamp == nil && isCurrent && *d.Spec.Replicas > 0
	}
	files := m.judge.read(m.secrets[d.secret])
	canStart := files.signing != "" || len(files.own) == 0 && len(files.roots) > 0
	if *d.Spec.Replicas > 0 && canStart && !slices.ContainsFunc(d.pods, isWanted) {
		d.pods = append(d.pods, m.newPod(d))
	}
	for _, p := range d.pods {
		if p.DeletionTimestamp == nil && !isWanted(p) && (canStart || *d.Spec.Replicas == 0) {
			p.DeletionTimestamp = new(metav1.NewTime(m.clock.Add(d.grace)))
			m.enqueue(d.id())
		}
	}
	d.pods = slices.DeleteFunc(d.pods, func(p *pod) bool { return p.DeletionTimestamp != nil && !p.DeletionTimestamp.After(m.clock) })
	if !slices.Equal(before, d.pods) {
		m.enqueue(d.id())
		m.judge.peers.podsChanged(d)
	}
}

func (m *memory) newPod(d *deployment) *pod {
	m.uids++
	template := d.Spec.Template.DeepCopy()
	p := &corev1.Pod{Spec: template.Spec, ObjectMeta: metav1.ObjectMeta{
		Namespace: d.Namespace, Name: fmt.Sprint(d.Name, "-", m.uids), CreationTimestamp: m.timestamp(),
		Labels: map[string]string{appsv1.DefaultDeploymentUniqueLabelKey: "hash"}, Annotations: template.Annotations,
		OwnerReferences: []metav1.OwnerReference{{APIVersion: "apps/v1", Kind: "ReplicaSet", Name: d.Name + "-hash", Controller: new(true)}},
	}}
	p.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionTrue}}
	p.Status.ContainerStatuses = []corev1.ContainerStatus{{Ready: true, State: corev1.ContainerState{Running: &corev1.ContainerStateRunning{StartedAt: m.timestamp()}}}}
	return &pod{p, m.judge.read(m.secrets[d.secret])}
}

// nextPodEnd returns the limit if no pod ends before it.
func (m *memory) nextPodEnd(limit time.Time) time.Time {
	for _, d := range m.deployments {
		for _, p := range d.pods {
			if p.DeletionTimestamp != nil && p.DeletionTimestamp.Time.Before(limit) {
				limit = p.DeletionTimestamp.Time
			}
		}
	}
	return limit
}

func (m *memory) rollAll() {
	for _, d := range m.deployments {
		m.roll(d)
	}
}

// A restartAttempt is the [workload.Cluster] of one attempt.
type restartAttempt struct {
	*memory
	d      *deployment
	fails  bool
	listed bool
}

func (m *memory) Files(use workload.Use) (workload.Files, bool, error) {
	s := m.secrets[use.Name]
	if s == nil {
		return workload.Files{}, false, nil
	}
	files, ours := workload.FilesOf(use.Ref, s, s.Data, m.clock)
	return files, ours, nil
}

func (a *restartAttempt) EachPod(_ *workload.Workload, visit func(*corev1.Pod)) error {
	a.listed = true
	for _, p := range a.d.pods {
		visit(p.Pod)
	}
	return nil
}

func (a *restartAttempt) Mark(_ *workload.Workload, value string) error {
	if a.fails {
		return errWrite
	}
	a.judge.checkRestartIsNeeded(a.d)
	a.d.Spec.Template.Annotations = map[string]string{workload.RestartedAnnotation: value}
	a.enqueue(a.d.id())
	return nil
}

func (m *memory) restart(d *deployment, f fault) {
	attempt := &restartAttempt{memory: m, d: d, fails: f != noFault}
	outcome, err := m.restarter.Attempt(workload.From(d.Deployment), attempt, m.clock)
	if err != nil {
		m.enqueue(d.id())
		return
	}
	// Here every change of a pod queues its workload. So it need not poll, but only
	// come back to give up its place.
	if attempt.listed {
		mark, _ := time.Parse(time.RFC3339, d.Spec.Template.Annotations[workload.RestartedAnnotation])
		outcome.RequeueAt = mark.Add(10*time.Minute + time.Second)
	}
	if outcome.RequeueAt.After(m.clock) {
		m.timers[d.id()] = outcome.RequeueAt
	}
	m.roll(d)
}

func (e *attempt) Workloads(hierarchy.ID) (all []dependants.Workload, _ error) {
	for _, d := range e.deployments {
		if w := workload.From(d.Deployment); w.AsksForRestarts() {
			all = append(all, must(w.Listed(e.Files)))
		}
	}
	return all, nil
}
