package install

import (
	"context"
	"fmt"
	"io"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
)

var _ = Describe("A confined operator", Ordered, ContinueOnFailure, func() {
	const (
		page   = "docs/install.md"
		system = "certwright-system"
	)
	var (
		here  testCluster
		alice string
	)
	follow := func(kubeconfig, text string) {
		GinkgoHelper()
		clustertest.Output(here.plane.Shell(kubeconfig, commandsOf(page, text)))
	}

	BeforeAll(func() {
		here = emptyCluster()
		follow(here.plane.Kubeconfig, "--user=alice")
		here.kubectl("wait", "--for=condition=Established", "crds", "--all")
		here.startControllers()
		Eventually(here.verbs).WithArguments("alice", system, "hmackeys.certwright.io").Should(ConsistOf(editing))
		var err error
		alice, err = here.plane.UserKubeconfig("alice")
		Expect(err).NotTo(HaveOccurred())
	})

	DescribeTable("is installed, used and removed by its namespace's admin, and the key stays", func(name, grant, install, uninstall string) {
		follow(here.plane.Kubeconfig, grant)
		follow(alice, install)
		operator := here.startIn(system)
		Expect(here.plane.Kubectl(fmt.Sprintf(`
{apiVersion: certwright.io/v1, kind: CertificateAuthority, metadata: {name: %[1]s}, spec: {deletionPolicy: Delete}}
---
{apiVersion: certwright.io/v1, kind: CertificateRequest, metadata: {name: %[1]s-web}, spec: {issuerRef: {name: %[1]s}, dnsNames: [web.test]}}`, name),
			"apply", "--kubeconfig", alice, "--namespace", system, "-f", "-")).To(ContainSubstring("created"))
		in := here.Namespace(system)
		in.Request(name + "-web").Ready()
		before := contents(in)[name]
		Expect(operator.Stop()).To(Succeed())

		Expect(read(page)).To(ContainSubstring("`" + uninstall + "`"))
		clustertest.Output(here.plane.Shell(alice, uninstall))
		here.AwaitCollector()
		Expect(here.kubectl("get", "deployments", "--all-namespaces", "--output", "name")).To(BeEmpty())
		Expect(in.Secret(name).Data).To(And(HaveKey("tls.key"), Equal(before)))
	},
		Entry("with the chart", "charted", "--show-only", "operatorRole=false", "helm uninstall certwright -n certwright-system"),
		Entry("with kustomize", "plain", "component=permissions", "component!=permissions", "kubectl delete -k config/namespaced"),
	)

	// confine installs the chart for some namespaces, of which the first is for cluster authorities.
	confine := func(namespaces ...string) {
		GinkgoHelper()
		for _, name := range namespaces {
			here.Namespace(name)
		}
		clustertest.Output(here.helm("upgrade", "--install", "certwright", "config/chart", "--create-namespace", "--set",
			fmt.Sprintf("watchNamespaces={%s},clusterAuthorityNamespaces={%s},crds=false,userRoles=false", strings.Join(namespaces, ","), namespaces[0])))
	}
	// startRefused is [start] for a replica that is going to be refused something.
	startRefused := func(ctx context.Context) replica {
		GinkgoHelper()
		installation, err := here.plane.Installed(ctx, controlplane.OperatorNamespace)
		Expect(err).NotTo(HaveOccurred())
		log := gbytes.NewBuffer()
		operator, err := installation.StartOperator(ctx, controlplane.OperatorOptions{Log: io.MultiWriter(log, GinkgoWriter)})
		Expect(err).NotTo(HaveOccurred())
		DeferCleanup(operator.Stop)
		return replica{operator, log}
	}

	It("serves its other namespaces while one is gone, says so, and takes that one back", func(ctx context.Context) {
		served := func(namespace string) string {
			return `certwright_namespace_served{object_namespace="` + namespace + `"}`
		}
		confine("gone", "kept")
		here.kubectl("delete", "namespace", "gone")
		operator := startRefused(ctx)

		kept := here.Namespace("kept")
		root := kept.Authority("root").Apply("policy: [{namespaces: [gone], dnsNames: [web.test]}]")
		kept.Request("web").Apply("issuerRef: {name: root}, dnsNames: [web.test]").Ready()
		Expect(operator.log).To(gbytes.Say(`Going on without this namespace.*"gone"`))
		Expect(operator.scrape()).To(And(HaveKeyWithValue(served("gone"), 0.0), HaveKeyWithValue(served("kept"), 1.0)))
		root.Rotate("1")
		Eventually(root.Get).Should(HaveField("Status.Warnings", ConsistOf(ContainSubstring("may not watch namespace gone"))))

		By("creating it again, with its Role")
		confine("gone", "kept")
		back := here.Namespace("gone")
		// Only the watch of other people's Secrets tells the request of this one.
		web := back.Request("web").Apply("issuerRef: {name: root, namespace: kept}, dnsNames: [web.test], outputs: {pkcs12: {passwordSecretRef: {name: password, key: password}}}")
		web.Reports(v1.ReasonSourceNotFound)
		back.PutSecret("password", map[string][]byte{"password": []byte("changeit")})
		web.Ready()
		Expect(operator.scrape()).To(HaveKeyWithValue(served("gone"), 1.0))
		Eventually(root.Get).ShouldNot(HaveField("Status.Warnings", ContainElement(ContainSubstring("namespace gone"))))
	})

	It("does not take an authority that it may not read for a deleted one", func(ctx context.Context) {
		confine("barred", "open")
		open := here.Namespace("open")
		operator := startRefused(ctx)
		here.Namespace("barred").Authority("root").Apply("deletionPolicy: Delete, trust: {secretName: trust, namespaceSelector: {}}").Ready()
		Eventually(contents).WithArguments(open).Should(HaveKey("trust"))
		Expect(operator.Stop()).To(Succeed())

		here.kubectl("delete", "rolebinding", "certwright", "--namespace", "barred")
		Eventually(here.verbs).WithArguments(account, "barred", "secrets").Should(BeEmpty())
		startRefused(ctx)
		open.HMACKey("later").Apply("").Ready()
		Consistently(contents, "1s").WithArguments(open).Should(HaveKey("trust"))
	})
})
