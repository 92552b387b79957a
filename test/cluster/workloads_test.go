//go:build cluster && linux

package cluster

import (
	"context"
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"certwright.io/certwright/test/rig/clustertest"
)

// A workload is a pod of one container.
type workload struct {
	in  clustertest.Namespace
	pod *corev1.Pod
}

func newWorkload(in clustertest.Namespace, name string, command ...string) workload {
	return workload{in, &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Namespace: in.Name, Name: name, Labels: map[string]string{"app": name}},
		Spec: corev1.PodSpec{
			Containers: []corev1.Container{{Name: "main", Image: workloadImage, ImagePullPolicy: corev1.PullNever, Command: command}},
			// A restart would make up for a reload that did not work.
			RestartPolicy:                 corev1.RestartPolicyNever,
			TerminationGracePeriodSeconds: new(int64(1)),
		},
	}}
}

// mount mounts a whole volume, or else some of its files, each as a subPath.
func (w workload) mount(dir string, source corev1.VolumeSource, subPaths ...string) workload {
	name := fmt.Sprint("volume-", len(w.pod.Spec.Volumes))
	w.pod.Spec.Volumes = append(w.pod.Spec.Volumes, corev1.Volume{Name: name, VolumeSource: source})
	container := &w.pod.Spec.Containers[0]
	if len(subPaths) == 0 {
		container.VolumeMounts = append(container.VolumeMounts, corev1.VolumeMount{Name: name, MountPath: dir})
	}
	for _, file := range subPaths {
		container.VolumeMounts = append(container.VolumeMounts, corev1.VolumeMount{Name: name, MountPath: dir + "/" + file, SubPath: file})
	}
	return w
}

func secretVolume(name string) corev1.VolumeSource {
	return corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{SecretName: name}}
}

// resolve stands in for the cluster's DNS, which the suite's own node has not.
func (w workload) resolve(namespace, service string) workload {
	GinkgoHelper()
	address := kubectl("get", "service", service, "--namespace", namespace, "--output=jsonpath={.spec.clusterIP}")
	w.pod.Spec.HostAliases = append(w.pod.Spec.HostAliases, corev1.HostAlias{IP: address, Hostnames: []string{service + "." + namespace + ".svc"}})
	return w
}

// expose gives it a Service of its name.
func (w workload) expose() workload {
	GinkgoHelper()
	w.in.Apply(fmt.Sprintf("{apiVersion: v1, kind: Service, metadata: {name: %[1]s}, spec: {selector: {app: %[1]s}, ports: [{port: 8443}]}}", w.pod.Name))
	return w
}

// calling has a peer call servers that are exposed.
func (w workload) calling(servers ...workload) workload {
	GinkgoHelper()
	for _, server := range servers {
		w.resolve(server.in.Name, server.pod.Name)
		w.pod.Spec.Containers[0].Args = append(w.pod.Spec.Containers[0].Args, server.url())
	}
	return w
}

func (w workload) host() string { return w.pod.Name + "." + w.in.Name + ".svc" }
func (w workload) url() string  { return "https://" + w.host() + ":8443" }

func start(workloads ...workload) {
	GinkgoHelper()
	for _, w := range workloads {
		// A new namespace gets its ServiceAccount a moment later.
		Eventually(w.in.Create).WithArguments(context.Background(), w.pod).Should(Succeed())
	}
	for _, w := range workloads {
		Eventually(w.phase).ShouldNot(Equal(corev1.PodPending), w.pod.Name)
		Expect(w.phase()).NotTo(Equal(corev1.PodFailed), w.log)
	}
}

func (w workload) phase() corev1.PodPhase {
	GinkgoHelper()
	var pod corev1.Pod
	Expect(w.in.Get(context.Background(), w.in.Key(w.pod.Name), &pod)).To(Succeed())
	return pod.Status.Phase
}

func (w workload) log() string {
	GinkgoHelper()
	return kubectl("logs", "--namespace", w.in.Name, w.pod.Name)
}

// shell returns both outputs of a script that must succeed in the pod.
func (w workload) shell(script string) string {
	GinkgoHelper()
	return kubectl("exec", "--namespace", w.in.Name, w.pod.Name, "--", "sh", "-ec", "exec 2>&1\n"+script)
}
