//go:build cluster && linux

package cluster

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	coordinationv1 "k8s.io/api/coordination/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/test/rig/controlplane"
)

// These are the names that the manifests and the manual use.
const (
	operatorNamespace = controlplane.OperatorNamespace
	systemNamespace   = "certwright-system"
	shopNamespace     = "shop"
	ours              = "app.kubernetes.io/name=certwright"
)

// install does nothing if an earlier spec has left the operator running.
func install() {
	GinkgoHelper()
	kubectl("apply", "--kustomize", "config/default")
	awaitRollout()
	// kubectl looks for a category, such as "certwright", only in its cache. This renews that.
	kubectl("api-resources")
}

// awaitRollout also waits for the old pods to go, and for a new one to lead.
func awaitRollout() {
	GinkgoHelper()
	kubectl("rollout", "status", "deployment/certwright", "--namespace", operatorNamespace, "--timeout=5m")
	Eventually(replicas).Should(HaveLen(2))
	Eventually(leader).Should(BeElementOf(replicas()))
}

// uninstall empties the cluster of all that any way of installing put there.
func uninstall() {
	GinkgoHelper()
	kubectl("delete", "--kustomize", "config/default", "--ignore-not-found", "--wait=false")
	kubectl("delete", "namespaces", systemNamespace, shopNamespace, operatorNamespace, "--ignore-not-found", "--timeout=5m")
	Eventually(ourCRDs).Should(BeEmpty())
}

func ourCRDs() []string {
	GinkgoHelper()
	return slices.DeleteFunc(strings.Fields(kubectl("get", "crds", "--output=name")), func(name string) bool { return !strings.HasSuffix(name, ".certwright.io") })
}

func replicas() []string {
	GinkgoHelper()
	return strings.Fields(kubectl("get", "pods", "--namespace", operatorNamespace, "--selector", ours, "--output=jsonpath={.items[*].metadata.name}"))
}

// leaseHolder is the leading process: its pod's name, "_", and a random part.
func leaseHolder() string {
	GinkgoHelper()
	var lease coordinationv1.Lease
	Expect(client.IgnoreNotFound(cluster.Get(context.Background(), client.ObjectKey{Namespace: operatorNamespace, Name: "certwright"}, &lease))).To(Succeed())
	if lease.Spec.HolderIdentity == nil {
		return ""
	}
	return *lease.Spec.HolderIdentity
}

func leader() string {
	GinkgoHelper()
	pod, _, _ := strings.Cut(leaseHolder(), "_")
	return pod
}

type logLine struct{ Level, Msg, Name, Err string }

func logOf(pod string) (lines []logLine) {
	GinkgoHelper()
	for line := range strings.Lines(kubectl("logs", "--namespace", operatorNamespace, pod)) {
		var parsed logLine
		Expect(json.Unmarshal([]byte(line), &parsed)).To(Succeed(), line)
		lines = append(lines, parsed)
	}
	return lines
}

func expectNoErrorsLogged() {
	GinkgoHelper()
	for _, pod := range replicas() {
		Expect(logOf(pod)).NotTo(ContainElement(HaveField("Level", "ERROR")))
	}
}
