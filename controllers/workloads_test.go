package controllers

import (
	"context"
	"fmt"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"
)

// No controller manager or kubelet runs here, so the specs replace pods themselves.
// Real rollouts are in test/cluster.

// An app is a workload of one pod.
type app struct {
	kind, name string
	// label is the value of certwright.io/restart, if it has one.
	label string
	// pod and more are in YAML's flow style, and go in the pod's spec and in its own.
	pod, more string
}

const container = "name: main, image: none"

func mounting(volume string) string {
	return fmt.Sprintf("volumes: [{name: v, %s}], containers: [{%s, volumeMounts: [{name: v, mountPath: /v}]}]", volume, container)
}

func mountingSecret(name string) string { return mounting("secret: {secretName: " + name + "}") }

func labelled(name, pod string) app {
	return app{kind: "Deployment", name: name, label: "true", pod: pod}
}

func (a app) manifest() string {
	labels := ""
	if a.label != "" {
		labels = fmt.Sprintf("certwright.io/restart: %q", a.label)
	}
	return fmt.Sprintf(`{apiVersion: apps/v1, kind: %s, metadata: {name: %[2]s, namespace: %s, labels: {%s}}, `+
		`spec: {selector: {matchLabels: {app: %[2]s}}, template: {metadata: {labels: {app: %[2]s}}, spec: {%[5]s}}, %s}}`, a.kind, a.name, ns.Name, labels, a.pod, a.more)
}

func (a app) start() app {
	GinkgoHelper()
	ns.Apply(a.manifest())
	a.replacePod()
	// Or it would keep one of the places that later specs need.
	DeferCleanup(ns.Delete, context.Background(), a.get())
	return a
}

func (a app) get() *unstructured.Unstructured {
	GinkgoHelper()
	object := &unstructured.Unstructured{}
	object.SetAPIVersion("apps/v1")
	object.SetKind(a.kind)
	Expect(ns.Get(context.Background(), ns.Key(a.name), object)).To(Succeed())
	return object
}

func (a app) template() (template corev1.PodTemplateSpec) {
	GinkgoHelper()
	fields, _, err := unstructured.NestedMap(a.get().Object, "spec", "template")
	Expect(err).NotTo(HaveOccurred())
	Expect(runtime.DefaultUnstructuredConverter.FromUnstructured(fields, &template)).To(Succeed())
	return template
}

func (a app) mark() string {
	GinkgoHelper()
	return a.template().Annotations["certwright.io/restarted-at"]
}

func (a app) deletePod() {
	GinkgoHelper()
	Expect(ns.DeleteAllOf(context.Background(), &corev1.Pod{}, client.InNamespace(ns.Name), client.MatchingLabels{"app": a.name})).To(Succeed())
}

// replacePod ends a rollout.
func (a app) replacePod() {
	GinkgoHelper()
	a.deletePod()
	template := a.template()
	owner := metav1.OwnerReference{APIVersion: "apps/v1", Kind: a.kind, Name: a.name, UID: a.get().GetUID(), Controller: new(true)}
	if a.kind == "Deployment" {
		owner.Kind, owner.Name = "ReplicaSet", a.name+"-hash"
		template.Labels["pod-template-hash"] = "hash"
	}
	pod := &corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec}
	pod.Namespace, pod.Name, pod.OwnerReferences = ns.Name, a.name+"-0", []metav1.OwnerReference{owner}
	Expect(ns.Create(context.Background(), pod)).To(Succeed())
}

// roll waits for the restart that follows a mark, and ends it. It returns the new mark.
func (a app) roll(after string) string {
	GinkgoHelper()
	Eventually(a.mark).ShouldNot(Equal(after), a.name)
	a.replacePod()
	return a.mark()
}

// startPod creates one that no workload has.
func startPod(name, annotations, spec string) {
	GinkgoHelper()
	pod := &corev1.Pod{}
	Expect(yaml.UnmarshalStrict(fmt.Appendf(nil, "{metadata: {name: %s, namespace: %s, annotations: {%s}}, spec: {%s}}", name, ns.Name, annotations, spec), pod)).To(Succeed())
	Expect(ns.Create(context.Background(), pod)).To(Succeed())
}

// patches returns the workloads that have been patched, as "deployments/web".
func patches() (names []string) {
	for _, write := range wire.writesIn(ns.Name) {
		if name, ok := strings.CutPrefix(write, "PATCH "); ok {
			names = append(names, name)
		}
	}
	return names
}

// skipSettling spares a spec the few seconds between a change and its restarts.
func skipSettling() {
	GinkgoHelper()
	expectRest()
	jump(7 * time.Second)
}
