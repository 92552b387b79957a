//go:build cluster && linux

package cluster

import (
	"fmt"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"certwright.io/certwright/test/rig/clustertest"
)

func namesIn(in clustertest.Namespace, kind string) []string {
	GinkgoHelper()
	return strings.Fields(kubectl("get", kind, "--namespace", in.Name, "--selector", "certwright.io/managed", "--output=jsonpath={.items[*].metadata.name}"))
}

var _ = Describe("Deleting", func() {
	BeforeEach(install)

	DescribeTable("an object takes its Secret along, or not, as its deletionPolicy says", func(cascade string, want ...string) {
		in := newNamespace()
		for name, policy := range map[string]string{"default": "", "delete": ", deletionPolicy: Delete", "retain": ", deletionPolicy: Retain"} {
			in.Authority("ca-" + name).Apply(fmt.Sprintf("trust: {secretName: trust-%s}%s", name, policy)).Ready()
			in.Request("leaf-" + name).Apply("selfSigned: true, subject: CN=leaf" + policy).Ready()
			in.HMACKey("mac-" + name).Apply("hash: sha256" + policy).Ready()
		}
		Eventually(namesIn).WithArguments(in, "secrets").Should(HaveLen(12))
		before := in.Secret("ca-default").Data

		// With the last two ways, this returns only when the collector has finished.
		kubectl("delete", "certwright", "--all", "--namespace", in.Name, "--cascade="+cascade, "--timeout=5m")
		Eventually(namesIn).WithArguments(in, "secrets").Should(ConsistOf(want))
		in.Authority("ca-default").Apply("").Ready()
		Expect(in.Secret("ca-default").Data).To(Equal(before))
		expectNoErrorsLogged()
	},
		Entry("in the background", "background", "ca-default", "ca-retain", "trust-default", "trust-retain", "leaf-retain", "mac-default", "mac-retain"),
		Entry("in the foreground", "foreground", "ca-default", "ca-retain", "trust-default", "trust-retain", "leaf-retain", "mac-default", "mac-retain"),
		Entry("but never a key when told to orphan it", "orphan", "ca-default", "ca-delete", "ca-retain", "trust-default", "trust-retain",
			"leaf-default", "leaf-delete", "leaf-retain", "mac-default", "mac-delete", "mac-retain"),
	)

	It("an authority with the policy Delete takes its trust copies in other namespaces too", func() {
		tenant := newNamespace()
		root := cluster.Namespace(systemNamespace).Authority("passing").Apply(
			"deletionPolicy: Delete, trust: {configMapName: passing, namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: " + tenant.Name + "}}}")
		Eventually(namesIn).WithArguments(tenant, "configmaps").Should(ConsistOf("passing"))
		root.Delete()
		Eventually(namesIn).WithArguments(tenant, "configmaps").Should(BeEmpty())
	})

	It("a namespace is held up by nothing, and holds up no rotation", func() {
		tenant := newNamespace()
		selector := "namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: " + tenant.Name + "}}"
		root := cluster.Namespace(systemNamespace).Authority("landlord").Apply(
			"deletionPolicy: Delete, rotation: {propagation: 3s, overlap: 1s}, trust: {configMapName: landlord, " + selector + "}, policy: [{" + selector + ", dnsNames: [web.test]}]")
		DeferCleanup(root.Delete)
		key := root.Ready().Status.KeyID
		tenant.Request("web").Apply("issuerRef: {name: landlord, namespace: certwright-system}, dnsNames: [web.test]").Ready()
		tenant.Authority("own").Apply("").Ready()
		tenant.HMACKey("mac").Apply("").Ready()
		Eventually(namesIn).WithArguments(tenant, "configmaps").Should(ConsistOf("landlord"))

		kubectl("delete", "namespace", tenant.Name, "--wait=false")
		root.Rotate("1")
		kubectl("wait", "--for=delete", "namespace/"+tenant.Name, "--timeout=5m")
		awaitRotated(root, key)
		Eventually(root.Get).Should(HaveField("Status.Blocked", BeEmpty()))
		expectNoErrorsLogged()
	})
})
