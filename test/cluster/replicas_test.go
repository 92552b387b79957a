//go:build cluster && linux

package cluster

import (
	"fmt"
	"os"
	"path/filepath"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "certwright.io/certwright/api/v1"
)

// killLeader gives its process no time to release the lease. The signal has to come
// from outside the pod, where that process is the first and so is immune.
func killLeader() {
	GinkgoHelper()
	pod := leader()
	killer := newWorkload(newNamespace(), "killer", "sh", "-c",
		fmt.Sprintf(`kill -KILL $(grep -lsxz HOSTNAME=%s /proc/[0-9]*/environ | cut -d/ -f3)`, pod))
	killer.pod.Spec.HostPID = true
	killer.pod.Spec.NodeName = kubectl("get", "pod", pod, "--namespace", operatorNamespace, "--output=jsonpath={.spec.nodeName}")
	start(killer)
	Eventually(kubectl).WithArguments("get", "pod", pod, "--namespace", operatorNamespace,
		"--output=jsonpath={.status.containerStatuses[0].lastState.terminated.exitCode}").Should(Equal("137"))
}

var _ = Describe("A rotation under traffic goes on, with the same next key,", func() {
	// rotateWhile does something in Publishing, and something in Retiring.
	rotateWhile := func(first, second func()) {
		GinkgoHelper()
		in := newNamespace()
		root := in.Authority("root").Apply("rotation: {propagation: 1h}")
		oldKey := root.Ready().Status.KeyID
		links := startPair(in, "name: root")
		root.Rotate("1")
		awaitPhase(root, v1.Publishing)
		published := in.Secret("root").Data["ca.crt"]

		first()
		Expect(root.Ready().Status.Rotation).To(HaveField("Phase", v1.Publishing))
		root.Apply(rotationSpec(0))
		awaitPhase(root, v1.Retiring)
		second()
		awaitRotated(root, oldKey, links[0].from, links[1].from)
		Expect(string(published)).To(ContainSubstring(string(in.Secret("root").Data["ca.crt"])))
		for _, l := range links {
			expectUnbroken(l, oldKey, root.Get().Status.KeyID)
		}
		awaitRollout()
		expectNoErrorsLogged()
	}

	It("when the leader's pod is deleted, and when the next leader is killed", func() {
		install()
		rotateWhile(func() {
			pod := leader()
			kubectl("delete", "pod", pod, "--namespace", operatorNamespace)
			Eventually(leader).ShouldNot(BeElementOf("", pod))
		}, func() {
			holder := leaseHolder()
			killLeader()
			Eventually(leaseHolder).ShouldNot(BeElementOf("", holder))
		})
	})

	It("through a rolling upgrade from the last release, which reissues nothing", func() {
		uninstall()
		overlay := "bin/released/overlay"
		Expect(os.MkdirAll(overlay, 0o700)).To(Succeed())
		Expect(os.WriteFile(filepath.Join(overlay, "kustomization.yaml"),
			[]byte("resources: [../config/default]\nimages: [{name: certwright, newTag: released}]"), 0o600)).To(Succeed())
		kubectl("apply", "--kustomize", overlay)
		awaitRollout()
		released := replicas()

		rotateWhile(func() {
			serials := []string{"get", "certificaterequests.certwright.io", "--all-namespaces", "--output=jsonpath={.items[*].status.serial}"}
			before := kubectl(serials...)
			install()
			Expect(released).NotTo(ContainElement(BeElementOf(replicas())))
			// The queue is in order, so by now the new leader has seen the others.
			newNamespace().HMACKey("later").Apply("").Ready()
			Expect(kubectl(serials...)).To(And(Not(BeEmpty()), Equal(before)))
		}, func() {})
	})
})
