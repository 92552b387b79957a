package workload

import (
	"fmt"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
)

func parsePod(t *testing.T, text string) *corev1.Pod {
	t.Helper()
	pod := &corev1.Pod{}
	if err := yaml.UnmarshalStrict([]byte("{"+text+"}"), pod); err != nil {
		t.Fatal(err)
	}
	return pod
}

func TestIsOld(t *testing.T) {
	at := func(seconds int) time.Time { return start.Add(time.Duration(seconds) * time.Second) }
	made, changed := Files{made: at(0)}, Files{made: at(-1000), changed: at(0)}
	for _, test := range []struct {
		name                   string
		files                  Files
		created, started, mark time.Time
		optional, want         bool
	}{
		{name: "made before a change", files: changed, created: at(-1), started: at(60), want: true},
		{name: "made just after one", files: changed, created: at(4), want: true},
		{name: "made once that has settled", files: changed, created: at(5)},
		{name: "marked since, by an API server whose clock is behind", files: changed, created: at(-600), mark: at(5)},
		{name: "marked in the future", files: changed, created: at(-600), mark: at(9999), want: true},
		{name: "waiting for a first Secret", files: made, created: at(-60)},
		{name: "started once that came", files: made, created: at(-60), started: at(1)},
		{name: "perhaps started without it", files: made, created: at(-60), started: at(1), optional: true, want: true},
		{name: "started with one that was deleted since", files: made, created: at(-60), started: at(-50), want: true},
	} {
		pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{CreationTimestamp: metav1.NewTime(test.created), Annotations: map[string]string{RestartedAnnotation: plan.Timestamp(test.mark)}}}
		if !test.started.IsZero() {
			pod.Status.ContainerStatuses = []corev1.ContainerStatus{{State: corev1.ContainerState{Running: &corev1.ContainerStateRunning{StartedAt: metav1.NewTime(test.started)}}}}
		}
		if got := isOld(pod, Use{optional: test.optional}, test.files, at(100)); got != test.want {
			t.Errorf("%s: old is %t", test.name, got)
		}
	}
}

func TestWhyAPodIsNotReady(t *testing.T) {
	for reason, want := range map[string]string{
		"ImagePullBackOff":  "cannot pull the image of container c",
		"InvalidImageName":  "cannot pull the image of container c",
		"ContainerCreating": "is not ready",
	} {
		pod := parsePod(t, "status: {containerStatuses: [{name: c, state: {waiting: {reason: "+reason+"}}}]}")
		if got := whyNotReady(pod); got != want {
			t.Errorf("%s: got %q, want %q", reason, got, want)
		}
	}
}

func TestWhatAPodIsToldToAdd(t *testing.T) {
	const (
		reloads = `annotations: {certwright.io/reloads: "true"}, `
		volume  = "volumes: [{name: v, secret: {secretName: web}}], "
		mount   = "volumeMounts: [{name: v, mountPath: /v}]"
		mounted = volume + "containers: [{name: c, " + mount + "}]"
	)
	ownedBy := func(apiVersion, kind string) string {
		return fmt.Sprintf("ownerReferences: [{apiVersion: %s, kind: %s, name: db, uid: x, controller: true}], ", apiVersion, kind)
	}
	for _, test := range []struct{ metadata, spec, want string }{
		{reloads, mounted, ""},
		{reloads, volume + "initContainers: [{name: c, restartPolicy: Always, " + mount + "}]", ""},
		{reloads, volume + "initContainers: [{name: c, " + mount + "}]", "only in an init container, which never refreshes"},
		{reloads, volume + "containers: [{name: c, volumeMounts: [{name: v, mountPath: /v, subPathExpr: x}]}]", "by a subPath, which never refreshes"},
		{reloads, mounted + ", initContainers: [{name: i, envFrom: [{secretRef: {name: web}}]}]", "in its environment"},
		{`annotations: {certwright.io/reloads: "false"}`, mounted, "annotate the pod with certwright.io/reloads=true"},
		{ownedBy("batch/v1", "Job"), mounted, "replace it in each phase"},
		{ownedBy("apps.kruise.io/v1beta1", "StatefulSet"), mounted, "replace it in each phase"},
		{ownedBy("apps/v1", "StatefulSet"), mounted, "label StatefulSet db with certwright.io/restart=true"},
		{ownedBy("apps/v1", "StatefulSet") + `labels: {certwright.io/restart: "true"}`, mounted, "move the label"},
		{ownedBy("apps/v1", "DaemonSet"), mounted, "the template of DaemonSet db does not"},
		{"", "volumes: [{name: v, projected: {sources: [{clusterTrustBundle: {signerName: certwright.io/pki.root, path: p}}]}}]", "ClusterTrustBundle certwright.io:pki.root:roots"},
	} {
		survey := Survey{
			Find: func(use Use) (Files, bool, error) { return Files{Ref: use.Ref}, true, nil },
			Labelled: func(id hierarchy.ID) *Workload {
				if id.Kind == dependants.KindDaemonSet {
					return &Workload{label: labelOn}
				}
				return nil
			},
		}
		if err := survey.Add(parsePod(t, "metadata: {"+test.metadata+"}, spec: {"+test.spec+"}")); err != nil {
			t.Fatal(err)
		}
		groups := survey.Groups(Unconfirmed)
		if (len(groups) == 0) != (test.want == "") || len(groups) > 0 && !strings.Contains(groups[0].advice, test.want) {
			t.Errorf("%s %s: got %v, want %q", test.metadata, test.spec, groups, test.want)
		}
	}
}

func TestTheStatusNamesOnePodOfEachWorkload(t *testing.T) {
	survey := Survey{
		Find:     func(use Use) (Files, bool, error) { return Files{Ref: use.Ref}, true, nil },
		Labelled: func(hierarchy.ID) *Workload { return nil },
	}
	for i := range 90 {
		phase := []string{"Running", "Running", "Succeeded"}[i%3]
		pod := parsePod(t, fmt.Sprintf(`metadata: {name: p%02d, ownerReferences: [{apiVersion: apps/v1, kind: DaemonSet, name: d%d, uid: x, controller: true}]},
 spec: {volumes: [{name: v, secret: {secretName: web}}]}, status: {phase: %s}`, i, i/3, phase))
		if err := survey.Add(pod); err != nil {
			t.Fatal(err)
		}
	}
	got := survey.Record().Unconfirmed()
	if got.Count != 60 || len(got.Pods) != 20 || got.Pods[1].Name != "p03" || !strings.HasPrefix(got.Pods[1].Message, "it is one of 2, and uses Secret web") {
		t.Errorf("got %+v", got)
	}
}
