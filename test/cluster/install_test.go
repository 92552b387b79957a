//go:build cluster && linux

package cluster

import (
	"os"
	"os/exec"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
)

const installPage = "docs/install.md"

func manualsAuthority() string { return block(installPage, "yaml", "kind: CertificateAuthority") }
func manualsWorkload() string  { return block(installPage, "yaml", "kind: Pod") }

// follow runs commands that the page must have, word for word.
func follow(commands string) string {
	GinkgoHelper()
	return followIn(".", commands)
}

func followIn(dir, commands string) string {
	GinkgoHelper()
	Expect(os.ReadFile(installPage)).To(ContainSubstring(commands))
	cmd := exec.Command("sh", "-ec", commands)
	cmd.Dir = dir
	return output(cmd)
}

// followManual goes on from the step that installs, and returns the root's Secret.
func followManual() *corev1.Secret {
	GinkgoHelper()
	awaitRollout()
	kubectlWith(manualsAuthority(), "apply")
	kubectlWith(manualsWorkload(), "apply")
	Expect(strings.Fields(follow(block(installPage, "sh", "ls /tls")))).To(ContainElements("ca.crt", "tls.crt", "tls.key"))
	mounted := kubectl("exec", "--namespace", shopNamespace, "web", "--", "cat", "/tls/ca.crt")
	// It would take half a minute to give up on sleep.
	kubectl("delete", "pod", "web", "--namespace", shopNamespace, "--now")

	root := cluster.Namespace(systemNamespace).Secret("root")
	Expect(root.Data).To(HaveKeyWithValue("ca.crt", []byte(mounted)))
	return root
}

func expectSameRoot(before *corev1.Secret) {
	GinkgoHelper()
	system := cluster.Namespace(systemNamespace)
	system.Authority("root").Ready()
	Expect(system.Secret("root")).To(And(HaveField("UID", before.UID), HaveField("Data", before.Data)))
}

var _ = Describe("Following docs/install.md", func() {
	BeforeEach(uninstall)

	It("with kustomize gives a pod its certificate; uninstalling keeps the key, and installing again finds it", func() {
		follow("kubectl apply -k config/default")
		awaitRollout()
		for _, pod := range replicas() {
			want := []string{"Starting", "Ready", "Waiting for the lease"}
			if pod == leader() {
				want = append(want, "Leading")
			}
			Eventually(func() (messages []string) {
				for _, line := range logOf(pod) {
					messages = append(messages, line.Msg)
				}
				return messages
			}).Should(Equal(want))
		}
		root := followManual()
		shop := cluster.Namespace(shopNamespace)

		By("removing the operator alone")
		follow("kubectl delete -k config/default -l app.kubernetes.io/name=certwright")
		Eventually(replicas).Should(BeEmpty())
		shop.Request("web").Ready()
		Expect(namesIn(shop, "secrets")).To(ConsistOf("web-tls"))
		install()

		By("removing everything")
		follow("kubectl delete -k config/default")
		Expect(ourCRDs()).To(BeEmpty())
		Eventually(namesIn).WithArguments(shop, "secrets").Should(BeEmpty())

		install()
		followManual()
		expectSameRoot(root)
		expectNoErrorsLogged()
	})

	It("with the packaged chart does too", func() {
		// The checkout's own dist/ may hold a release.
		output(exec.Command("make", "dist", "DIST=bin/dist", "PLATFORMS=", "IMAGE="))
		const helmInstall = "helm install certwright dist/certwright-0.1.0.tgz -n certwright-operator --create-namespace"
		followIn("bin", helmInstall)
		root := followManual()
		leaf := cluster.Namespace(shopNamespace).Secret("web-tls")

		follow("helm uninstall certwright -n certwright-operator")
		Eventually(replicas).Should(BeEmpty())
		followIn("bin", helmInstall)
		awaitRollout()
		newNamespace().HMACKey("later").Apply("").Ready()
		expectSameRoot(root)
		Expect(cluster.Namespace(shopNamespace).Secret("web-tls").Data).To(Equal(leaf.Data))
		expectNoErrorsLogged()
		uninstall()
	})
})
