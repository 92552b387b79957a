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
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
)

// RestartedAnnotation is the mark on a pod template: the time of Certwright's last restart.
const RestartedAnnotation = managed.Prefix + "restarted-at"

// clockTolerance is how far ahead of this replica's clock another replica's may be.
const clockTolerance = time.Minute

// markIn parses the value of [RestartedAnnotation]. It ignores a time in the future, which
// would make pods seem to have changes that are yet to come.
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

// sureUpTo returns the time up to which a pod surely has every change to some files. The
// pod's mark counts as well as its creation, since the mark is by the same clock as a [Stamp].
func sureUpTo(pod *corev1.Pod, use Use, now time.Time) time.Time {
	return plan.Later(pod.CreationTimestamp.Time, markIn(pod.Annotations[RestartedAnnotation], now)).Add(-Settle - use.lag)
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
	startedEarlier := func(status corev1.ContainerStatus) bool {
		started := startOf(status.State)
		return !started.IsZero() && started.Before(files.made)
	}
	return slices.ContainsFunc(containerStatuses(pod), startedEarlier)
}

// startOf returns when a container started, or the zero time if it is not known to have.
func startOf(state corev1.ContainerState) time.Time {
	switch {
	case state.Running != nil:
		return state.Running.StartedAt.Time
	case state.Terminated != nil:
		return state.Terminated.StartedAt.Time
	}
	return time.Time{}
}

func containerStatuses(pod *corev1.Pod) []corev1.ContainerStatus {
	return slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses)
}

// controllerOf returns the controller that would replace a pod. If the pod has none, it
// returns the pod itself.
func controllerOf(pod *corev1.Pod) hierarchy.ID {
	id := hierarchy.ID{Kind: dependants.KindPod, Name: types.NamespacedName{Namespace: pod.Namespace, Name: pod.Name}}
	owner := metav1.GetControllerOfNoCopy(pod)
	if owner == nil {
		return id
	}
	id.Kind, id.Name.Name = owner.Kind, owner.Name
	if owner.APIVersion != appsv1.SchemeGroupVersion.String() && canBeLabelled(owner.Kind) {
		id.Kind = owner.APIVersion + " " + owner.Kind // Other groups, such as OpenKruise, have kinds of the same names.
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

// imageReasons are the reasons that a kubelet gives for a container whose image it cannot get.
var imageReasons = []string{"ErrImagePull", "ImagePullBackOff", "ErrImageNeverPull", "InvalidImageName", "ImageInspectError"}

// whyNotReady says why a pod is not ready, and returns "" if it is. It never quotes the
// pod's messages, which change from one moment to the next.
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
	for _, status := range containerStatuses(pod) {
		waiting := status.State.Waiting
		switch {
		case status.Ready:
		case status.RestartCount > 0:
			return "keeps crashing in container " + status.Name
		case waiting != nil && slices.Contains(imageReasons, waiting.Reason):
			return "cannot pull the image of container " + status.Name
		}
	}
	return why
}
