package workload

import (
	"slices"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/managed"
)

// RestartedAnnotation is the mark on a pod template: the time of our last restart.
const RestartedAnnotation = managed.Prefix + "restarted-at"

// clockTolerance is how far ahead of this replica's clock another's time may be.
const clockTolerance = time.Minute

// markIn reads the annotation. It ignores one from the future, which would vouch for changes yet to come.
func markIn(value string, now time.Time) time.Time {
	mark := parseTime(value)
	if mark.After(now.Add(clockTolerance)) {
		return time.Time{}
	}
	return mark
}

// hasEnded reports whether a pod will never read anything again.
func hasEnded(pod *corev1.Pod) bool {
	return pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed
}

// sureUpTo is the time up to which a pod has had every change to some files. The mark
// counts too, since that is by the same clock as a [Stamp].
func sureUpTo(pod *corev1.Pod, use Use, now time.Time) time.Time {
	return latest(pod.CreationTimestamp.Time, markIn(pod.Annotations[RestartedAnnotation], now)).Add(-Settle - use.lag)
}

// isOld reports whether a pod may have started with other content than the present.
func isOld(pod *corev1.Pod, use Use, files Files, now time.Time) bool {
	sure := sureUpTo(pod, use, now)
	switch {
	case sure.Before(files.changed):
		return true
	case !sure.Before(files.made):
		return false
	case use.optional:
		return true
	}
	// A pod that is applied along with its request waits for the Secret.
	started := firstStart(pod)
	return !started.IsZero() && started.Before(files.made)
}

// firstStart is zero if no container is known to have started.
func firstStart(pod *corev1.Pod) time.Time {
	var starts []time.Time
	for _, status := range slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses) {
		if running := status.State.Running; running != nil {
			starts = append(starts, running.StartedAt.Time)
		}
		if ended := status.State.Terminated; ended != nil && !ended.StartedAt.IsZero() {
			starts = append(starts, ended.StartedAt.Time)
		}
	}
	if len(starts) == 0 {
		return time.Time{}
	}
	return slices.MinFunc(starts, time.Time.Compare)
}

// controllerOf names what would replace a pod, which is the pod itself if nothing would.
func controllerOf(pod *corev1.Pod) hierarchy.ID {
	id := hierarchy.ID{Kind: dependants.KindPod, Name: types.NamespacedName{Namespace: pod.Namespace, Name: pod.Name}}
	owner := metav1.GetControllerOfNoCopy(pod)
	if owner == nil {
		return id
	}
	id.Kind, id.Name.Name = owner.Kind, owner.Name
	if owner.APIVersion != appsv1.SchemeGroupVersion.String() && canBeLabelled(owner.Kind) {
		id.Kind = owner.APIVersion + " " + owner.Kind // A namesake, such as OpenKruise has.
	}
	// A Deployment names each ReplicaSet after itself and the hash of the template.
	hash := pod.Labels[appsv1.DefaultDeploymentUniqueLabelKey]
	if name, found := strings.CutSuffix(owner.Name, "-"+hash); found && owner.Kind == "ReplicaSet" {
		id.Kind, id.Name.Name = dependants.KindDeployment, name
	}
	return id
}

func canBeLabelled(kind string) bool {
	return kind == dependants.KindDeployment || kind == dependants.KindStatefulSet || kind == dependants.KindDaemonSet
}

// whyNotReady is empty for a pod that is ready. It quotes reasons, and no messages,
// which change from one moment to the next.
func whyNotReady(pod *corev1.Pod) string {
	why := "is not ready"
	for _, condition := range pod.Status.Conditions {
		switch {
		case condition.Type == corev1.PodReady && condition.Status == corev1.ConditionTrue:
			return ""
		case condition.Type == corev1.PodScheduled && condition.Status == corev1.ConditionFalse:
			why = "cannot be scheduled"
		}
	}
	for _, status := range slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses) {
		waiting := status.State.Waiting
		switch {
		case status.Ready:
		case status.RestartCount > 0:
			return "keeps crashing in container " + status.Name
		case waiting != nil && strings.Contains(waiting.Reason, "Image"):
			return "cannot pull the image of container " + status.Name
		}
	}
	return why
}
