package install

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
	"certwright.io/certwright/test/rig/needs"
)

// helm runs with none of the user's configuration.
func (c testCluster) helm(args ...string) *exec.Cmd {
	GinkgoHelper()
	cmd := command("helm", append(args, "--kubeconfig", c.plane.Kubeconfig, "--namespace", controlplane.OperatorNamespace)...)
	home := GinkgoT().TempDir()
	cmd.Env = []string{"HOME=" + home}
	return cmd
}

var _ = Describe("On an empty cluster", Ordered, ContinueOnFailure, func() {
	const (
		home   = controlplane.OperatorNamespace
		system = "certwright-system"
		ours   = "app.kubernetes.io/name=certwright"
	)
	var here testCluster

	BeforeAll(func() {
		here = emptyCluster()
		here.kubectl("apply", "-f", "config/default/namespace.yaml")
	})

	leftovers := func() string {
		return here.kubectl("get", "deployments,services,serviceaccounts,poddisruptionbudgets,roles,rolebindings,clusterroles,clusterrolebindings",
			"--all-namespaces", "--selector", ours, "--output", "name")
	}

	// expectConfined issues across two namespaces, which may be the same.
	expectConfined := func(running, owner, other string) {
		GinkgoHelper()
		Expect(leftovers()).NotTo(ContainSubstring("clusterrole"))
		operator := here.startIn(running)
		outside := here.NewNamespace().Authority("root").Apply("")
		here.Namespace(owner).Authority("issuer").Apply(`trust: {configMapName: trust, namespaceSelector: {}}, policy: [{namespaces: [` + other + `], dnsNames: [web.test]}]`).Ready()
		here.Namespace(other).Request("confined").Apply(`issuerRef: {name: issuer, namespace: ` + owner + `}, dnsNames: [web.test]`).Ready()
		here.Namespace(other).HMACKey("mac").Apply("").Ready()
		Eventually(here.kubectl).WithArguments("get", "configmaps,events.events.k8s.io", "--namespace", other, "--output", "name").Should(
			And(ContainSubstring("configmap/trust"), ContainSubstring("/confined.")))
		Expect(outside.Get().Status.Conditions).To(BeEmpty())
		Expect(operator.Stop()).To(Succeed())
	}

	It("the commands say that the CRDs are missing", func() {
		for _, args := range [][]string{{"status"}, {"rotate", "shop/web"}, {"revoke", "shop/web"}} {
			complaint, err := command("certwright", append(args, "--kubeconfig", here.plane.Kubeconfig)...).CombinedOutput()
			Expect(err).To(MatchError("exit status 2"))
			Expect(string(complaint)).To(ContainSubstring("does not have Certwright's CRDs; install them"), args[0])
		}
	})

	It("the chart installs, upgrades, and uninstalls without taking anything along", func() {
		clustertest.Output(here.helm("install", "certwright", "config/chart"))
		here.kubectl("wait", "--for=condition=Established", "crds", "--all")
		here.expectRestricted()
		operator := here.startIn(home)
		in := here.Namespace(system)
		authority := in.Authority("charted").Apply("deletionPolicy: Delete")
		authority.Ready()
		before := in.Secret("charted")
		Expect(operator.Stop()).To(Succeed())

		clustertest.Output(here.helm("upgrade", "certwright", "config/chart", "--values", "test/install/testdata/values.yaml"))
		here.expectRestricted()
		Expect(here.deployment().Spec.Template.Spec.Containers[0]).To(And(
			HaveField("Image", "acme/certwright:hsm"),
			HaveField("Args", ContainElements("--pkcs11-module=/hsm/library.so", "--cluster-authority-namespaces=pki,certwright-system")),
			HaveField("VolumeMounts", HaveLen(1)),
		))

		clustertest.Output(here.helm("uninstall", "certwright"))
		Expect(leftovers()).To(BeEmpty())
		// Even a Secret that goes with its authority stays, because the authority does.
		Expect(authority.Get().DeletionTimestamp).To(BeNil())
		Expect(here.kubectl("get", "crds", "--output", "jsonpath={.items[*].metadata.deletionTimestamp}")).To(BeEmpty())
		Expect(in.Secret("charted").Data).To(Equal(before.Data))
	})

	It("the chart refuses a misspelt value, which would grant the whole cluster", func() {
		complaint, err := here.helm("install", "certwright", "config/chart", "--set", "watchNamespace={shop}").CombinedOutput()
		Expect(err).To(HaveOccurred())
		Expect(string(complaint)).To(ContainSubstring("'watchNamespace' not allowed"))
	})

	It("the chart confines the operator to Roles", func() {
		here.Namespace("shop")
		here.Namespace(system)
		clustertest.Output(here.helm("install", "certwright", "config/chart", "--set", "watchNamespaces={certwright-system,shop},crds=false,userRoles=false"))
		expectConfined(home, system, "shop")
		clustertest.Output(here.helm("uninstall", "certwright"))
	})

	It("config/namespaced does so too, in any namespace", func() {
		here.Namespace("tenant")
		manifests := write("tenant.yaml", build("namespace: tenant\nresources: [DIR]", "config/namespaced"))
		here.kubectl("apply", "-f", manifests)
		expectConfined("tenant", "tenant", "tenant")
		here.kubectl("delete", "-f", manifests)
	})

	It("install.yaml and the manual lead to a mounted Secret, and deleting it all keeps the key", func() {
		dist := GinkgoT().TempDir()
		// Each other platform would take minutes to compile.
		const platform = runtime.GOOS + "-" + runtime.GOARCH
		clustertest.Output(command("make", "dist", "DIST="+dist, "IMAGE=acme/certwright:1", "PLATFORMS="+platform))
		Expect(filepath.Glob(filepath.Join(dist, "certwright-*.tgz"))).To(HaveLen(1))
		check := exec.Command(needs.Program(GinkgoTB(), "sha256sum", "shasum"), "--check", "SHA256SUMS")
		check.Dir = dist
		Expect(strings.Count(clustertest.Output(check), ": OK\n")).To(Equal(3))
		Expect(clustertest.Output(exec.Command(filepath.Join(dist, "certwright-"+platform), "version"))).To(MatchRegexp(`^certwright \d+\.\d+\.\d+ `))
		manifests := filepath.Join(dist, "install.yaml")
		here.kubectl("apply", "-f", manifests)
		Expect(here.deployment().Spec.Template.Spec.Containers[0].Image).To(Equal("acme/certwright:1"))
		operator := here.startIn(home)

		for _, block := range blocksOf("docs/install.md") {
			here.kubectl("apply", "-f", write("block.yaml", block.Text))
		}
		here.Namespace("shop").Request("web").Ready()
		mounted := here.kubectl("get", "pod", "web", "--namespace", "shop", "--output", "jsonpath={.spec.volumes[0].secret.secretName}")
		Expect(here.Namespace("shop").Secret(mounted).Data).To(And(HaveKey("tls.crt"), HaveKey("tls.key"), HaveKey("ca.crt")))
		before := here.Namespace(system).Secret("root")
		Expect(operator.Stop()).To(Succeed())

		By("removing the operator alone")
		here.kubectl("delete", "-k", "config/default", "--selector", ours)
		Expect(leftovers()).To(BeEmpty())
		Expect(here.Namespace("shop").Request("web").Get().DeletionTimestamp).To(BeNil())

		By("removing the CRDs too, which nothing holds up")
		here.kubectl("delete", "-f", manifests, "--ignore-not-found", "--wait=false")
		Eventually(here.kubectl).WithArguments("get", "crds", "--output", "name").Should(BeEmpty())
		Expect(here.kubectl("get", "namespace", system, "--output", "jsonpath={.status.phase}")).To(Equal("Active"))
		Expect(here.Namespace(system).Secret("root")).To(And(HaveField("Data", before.Data), HaveField("OwnerReferences", BeEmpty())))
	})
})
