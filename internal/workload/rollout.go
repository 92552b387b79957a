package workload

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/plan"
)

// stallTime is how long a rollout may stand still before it counts as stuck. It is a
// Deployment's default progress deadline.
const stallTime = 10 * time.Minute

// A rollout is what one look at a workload's pods has found.
type rollout struct {
	workload *Workload
	files    []Files
	now      time.Time

	// uses belongs to the workload's record, and has an entry for each of the files.
	uses    []dependants.Use
	oldPods int
	// unreached is set if the last restart has yet to get to one of the old pods.
	unreached bool
	// moved is the latest time at which a pod was created, or is due to end.
	moved time.Time
	// newPodTrouble describes the first new pod, by name, that is not ready. oldPodTrouble
	// describes the first old pod that is terminating, or that is not ready.
	newPodTrouble, oldPodTrouble string
}

// owns reports whether a pod that the workload's selector matches belongs to the workload.
// A DaemonSet or a StatefulSet is about to adopt a pod that "kubectl delete --cascade=orphan"
// has left. A Deployment's pod still has its ReplicaSet after that command.
func (w *Workload) owns(pod *corev1.Pod) bool {
	controller := controllerOf(pod)
	mayAdopt := w.Kind == dependants.KindDaemonSet || w.Kind == dependants.KindStatefulSet && strings.HasPrefix(pod.Name, w.Name+"-")
	return controller == w.ID() || controller.Kind == dependants.KindPod && mayAdopt
}

// add takes note of a pod that the workload's selector matches.
func (r *rollout) add(pod *corev1.Pod) {
	if !r.workload.owns(pod) || hasEnded(pod) {
		return
	}
	old := noteOld(pod, r.files, r.uses, r.now)
	r.moved = plan.Later(r.moved, pod.CreationTimestamp.Add(r.workload.minReady))
	if old {
		r.oldPods++
		r.unreached = r.unreached || pod.DeletionTimestamp == nil && pod.Annotations[RestartedAnnotation] != r.workload.mark
	}
	switch why := whyNotReady(pod); {
	case pod.DeletionTimestamp != nil && old:
		r.moved = plan.Later(r.moved, pod.DeletionTimestamp.Time)
		r.oldPodTrouble = first(r.oldPodTrouble, "old pod "+pod.Name+" does not end")
	case old && why != "":
		r.oldPodTrouble = first(r.oldPodTrouble, "old pod "+pod.Name+" "+why)
	case pod.DeletionTimestamp == nil && why != "":
		r.newPodTrouble = first(r.newPodTrouble, "new pod "+pod.Name+" "+why)
	}
}

// noteOld reports whether a pod is older than any of the files that it uses. If it is,
// noteOld updates Oldest in the matching entry of uses.
func noteOld(pod *corev1.Pod, files []Files, uses []dependants.Use, now time.Time) bool {
	old := false
	for _, use := range usesOf(pod.Namespace, &pod.Spec) {
		i := slices.IndexFunc(files, func(f Files) bool { return f.Ref == use.Ref })
		if i < 0 || !isOld(pod, use, files[i], now) {
			continue
		}
		old = true
		if sure := sureUpTo(pod, use, now); uses[i].Oldest.IsZero() || sure.Before(uses[i].Oldest) {
			uses[i].Oldest = sure
		}
	}
	return old
}

// first returns the lesser of two texts, or b if a is empty.
func first(a, b string) string { return min(cmp.Or(a, b), b) }

// needsRestart reports whether old pods lack a change that came too late for the last
// restart. It returns the first files with such a change.
func (r *rollout) needsRestart() (Files, bool) {
	mark := markIn(r.workload.mark, r.now)
	for i, files := range r.files {
		if !r.uses[i].Oldest.IsZero() && mark.Before(files.settled()) {
			return files, true
		}
	}
	return Files{}, false
}

// mustEndFirst reports whether another restart would send a rollout that is under way
// back to its first pod. Changes that keep coming would then never reach its last pod. A
// Deployment replaces its oldest pods first in any case.
func (r *rollout) mustEndFirst() bool {
	_, stuck := r.cause()
	return r.workload.Kind != dependants.KindDeployment && r.unreached && !stuck
}

// cause says why a rollout that has begun has old pods left, if anything is known,
// and reports whether the rollout is stuck.
func (r *rollout) cause() (string, bool) {
	w := r.workload
	stalled := !r.now.Before(r.moved.Add(stallTime))
	const remedy = "; see \"kubectl describe\" for it"
	switch {
	case w.Obstacle != "":
		return w.Obstacle, true
	case !stalled && w.failure == "":
		return r.newPodTrouble, false
	}
	return cmp.Or(r.newPodTrouble, r.oldPodTrouble, w.failure, fmt.Sprintf("no pod has been replaced for %s", duration.Format(stallTime))) + remedy, true
}
