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
)

// stallTime is how long a rollout may stand still before it counts as stuck. It is a
// Deployment's default progress deadline.
const stallTime = 10 * time.Minute

// A rollout is what one look at a workload's pods has found.
type rollout struct {
	workload *Workload
	files    []Files
	now      time.Time

	// uses is as in the workload's record, one for each of the files.
	uses    []dependants.Use
	oldPods int
	// unreached is set if the last restart has yet to get to one of them.
	unreached bool
	// moved is when a pod last came, or is last due to go.
	moved time.Time
	// unready describes the first such new pod by name, and lingering the first old one
	// that is terminating, or that a StatefulSet waits for in vain.
	unready, lingering string
}

func newRollout(w *Workload, files []Files, now time.Time) *rollout {
	return &rollout{workload: w, files: files, now: now, uses: w.record(files).Uses, moved: markIn(w.mark, now)}
}

// owns is for a pod that its selector matches. One that "kubectl delete --cascade=orphan"
// has left is about to be adopted, and that of a Deployment still has its ReplicaSet.
func (w *Workload) owns(pod *corev1.Pod) bool {
	controller := controllerOf(pod)
	mayAdopt := w.Kind == dependants.KindDaemonSet || w.Kind == dependants.KindStatefulSet && strings.HasPrefix(pod.Name, w.Name+"-")
	return controller == w.ID() || controller.Kind == dependants.KindPod && mayAdopt
}

// add takes any pod that the workload's selector matches.
func (r *rollout) add(pod *corev1.Pod) {
	if !r.workload.owns(pod) || hasEnded(pod) {
		return
	}
	old := noteOld(pod, r.files, r.uses, r.now)
	r.moved = latest(r.moved, pod.CreationTimestamp.Add(r.workload.minReady))
	if old {
		r.oldPods++
		r.unreached = r.unreached || pod.DeletionTimestamp == nil && pod.Annotations[RestartedAnnotation] != r.workload.mark
	}
	switch why := whyNotReady(pod); {
	case pod.DeletionTimestamp != nil && old:
		r.moved = latest(r.moved, pod.DeletionTimestamp.Time)
		r.lingering = first(r.lingering, "old pod "+pod.Name+" does not end")
	case old && why != "":
		r.lingering = first(r.lingering, "old pod "+pod.Name+" "+why)
	case pod.DeletionTimestamp == nil && why != "":
		r.unready = first(r.unready, "new pod "+pod.Name+" "+why)
	}
}

// noteOld reports whether a pod is older than any of some files that it uses, and
// notes that in their uses.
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

func first(a, b string) string { return min(cmp.Or(a, b), b) }

// unanswered returns the files that old pods lack, and that the last restart came
// too early for. It reports whether there are any.
func (r *rollout) unanswered() (Files, bool) {
	mark := markIn(r.workload.mark, r.now)
	for i, files := range r.files {
		if !r.uses[i].Oldest.IsZero() && mark.Before(files.settled()) {
			return files, true
		}
	}
	return Files{}, false
}

// mustEndFirst reports whether another restart would send a rollout that is under way
// back to its first pod, so that changes which keep coming never reach its last. A
// Deployment replaces its oldest pods first in any case.
func (r *rollout) mustEndFirst() bool {
	_, stuck := r.cause()
	return r.workload.Kind != dependants.KindDeployment && r.unreached && !stuck
}

// cause says why a rollout that has begun has old pods left, if anything is known,
// and reports whether it is stuck.
func (r *rollout) cause() (string, bool) {
	w := r.workload
	stalled := !r.now.Before(r.moved.Add(stallTime))
	const remedy = "; see \"kubectl describe\" for it"
	switch {
	case w.Obstacle != "":
		return w.Obstacle, true
	case !stalled && w.failure == "":
		return r.unready, false
	}
	return cmp.Or(r.unready, r.lingering, w.failure, fmt.Sprintf("no pod has been replaced for %s", duration.Format(stallTime))) + remedy, true
}
