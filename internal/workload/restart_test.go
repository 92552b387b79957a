package workload

import (
	"fmt"
	"slices"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
)

// A scene is a labelled StatefulSet of three pods, which are an hour old, and its files.
type scene struct {
	*testing.T
	restarter *Restarter
	now       time.Time
	set       *appsv1.StatefulSet
	pods      []*corev1.Pod
	files     metav1.ObjectMeta
	marks     int
}

func newScene(t *testing.T, volume string) *scene {
	s := &scene{T: t, now: start.Add(-time.Hour), set: &appsv1.StatefulSet{}, pods: make([]*corev1.Pod, 3)}
	s.restarter = NewRestarter(dependants.NewTracker(func(hierarchy.ID, time.Duration) {}), 10, func(hierarchy.ID) {})
	s.files = metav1.ObjectMeta{CreationTimestamp: metav1.NewTime(start.Add(-2 * time.Hour)), Annotations: map[string]string{managed.OwnerAnnotation: "CertificateRequest/db"}}
	s.set.ObjectMeta = metav1.ObjectMeta{Name: "db", CreationTimestamp: metav1.NewTime(s.now), Labels: map[string]string{v1.RestartLabel: "true"}}
	s.set.Spec.Template.Spec = parsePod(t, "spec: {volumes: [{name: v, "+volume+"}]}").Spec
	for i := range s.pods {
		s.replace(i)
	}
	s.now = start
	return s
}

const secretVolume = "secret: {secretName: db}"

func (s *scene) replace(i int) {
	template := s.set.Spec.Template.DeepCopy()
	s.pods[i] = &corev1.Pod{Spec: template.Spec, ObjectMeta: metav1.ObjectMeta{
		Name: fmt.Sprint("db-", i), CreationTimestamp: metav1.NewTime(s.now), Annotations: template.Annotations,
		OwnerReferences: []metav1.OwnerReference{{APIVersion: "apps/v1", Kind: "StatefulSet", Name: "db", Controller: new(true)}},
	}}
}

func (s *scene) change() { s.files.Annotations[managed.ChangedAnnotation] = plan.Timestamp(s.now) }

func (s *scene) Files(use Use) (Files, bool, error) {
	files, ours := FilesOf(use.Ref, &s.files, nil, s.now)
	return files, ours, nil
}

func (s *scene) EachPod(_ *Workload, visit func(*corev1.Pod)) error {
	for _, pod := range s.pods {
		visit(pod)
	}
	return nil
}

func (s *scene) Mark(_ *Workload, value string) error {
	s.marks++
	s.set.Spec.Template.Annotations = map[string]string{RestartedAnnotation: value}
	return nil
}

// after makes an attempt some time later, and checks how many restarts there have been.
func (s *scene) after(d time.Duration, marks int) {
	s.Helper()
	s.now = s.now.Add(d)
	if _, err := s.restarter.Attempt(From(s.set), s, s.now); err != nil || marks >= 0 && s.marks != marks {
		s.Fatalf("there have been %d restarts, want %d: %v", s.marks, marks, err)
	}
}

func TestARestartWaitsUntilAKubeletHasTheFiles(t *testing.T) {
	for volume, wait := range map[string]time.Duration{
		secretVolume: 5 * time.Second,
		"projected: {sources: [{clusterTrustBundle: {signerName: certwright.io/pki.root, path: p}}]}":   5 * time.Second,
		"projected: {sources: [{clusterTrustBundle: {name: 'certwright.io:pki.root:roots', path: p}}]}": 5*time.Minute + 5*time.Second,
	} {
		s := newScene(t, volume)
		s.change()
		s.after(wait-time.Second, 0)
		for i := range s.pods {
			s.replace(i)
		}
		s.after(time.Second, 1)
		s.after(time.Minute, 1)
	}
}

func TestChangesThatKeepComingReachEveryPod(t *testing.T) {
	s := newScene(t, secretVolume)
	first := s.pods[0]
	for range 3 {
		s.change()
		s.after(10*time.Second, -1)
		// A StatefulSet goes from the top, and manages one pod between two changes.
		for i, pod := range slices.Backward(s.pods) {
			if pod.Annotations[RestartedAnnotation] != s.set.Spec.Template.Annotations[RestartedAnnotation] {
				s.replace(i)
				break
			}
		}
	}
	if s.pods[0] == first {
		t.Error("the last pod was never reached")
	}
	s.after(time.Second, 2)
}

func TestOrphansThatAreOldAreRestarted(t *testing.T) {
	s := newScene(t, secretVolume)
	s.change()
	s.set.CreationTimestamp = metav1.NewTime(s.now.Add(time.Minute))
	for _, pod := range s.pods {
		pod.OwnerReferences = nil
	}
	s.after(time.Minute, 1)
}

func TestARenewalByAnEarlierReleaseIsMadeUp(t *testing.T) {
	s := newScene(t, secretVolume)
	s.files.Annotations[managed.StateAnnotation] = fmt.Sprintf(`{"issued":%q}`, plan.Timestamp(s.files.CreationTimestamp.Time))
	s.after(0, 0)
	s.files.Annotations[managed.StateAnnotation] = fmt.Sprintf(`{"issued":%q}`, plan.Timestamp(s.now))
	s.after(time.Minute, 1)
}
