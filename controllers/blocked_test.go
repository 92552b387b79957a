package controllers

import (
	"context"
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
)

// blocking matches an authority whose status.blocked has exactly these names.
func blocking(names ...string) types.GomegaMatcher {
	want := []types.GomegaMatcher{}
	for _, name := range names {
		want = append(want, HaveField("Name", name))
	}
	return HaveField("Status.Blocked", ConsistOf(want))
}

var _ = Describe("a dependant that is left behind", func() {
	It("stays listed across a restart, with no write to the status, until it is mended", func() {
		ns.Apply("{apiVersion: v1, kind: ConfigMap, metadata: {name: taken}, data: {theirs: x}}")
		root := ns.Authority("root").Apply("trust: {configMapName: taken}, " + quick)
		before := root.Ready()
		for _, name := range []string{"healthy", "frozen", "invalid"} {
			ns.Request(name).Apply(web).Ready()
		}
		ns.EditSecret("frozen", func(s *corev1.Secret) { s.Immutable = new(true) })
		ns.Request("invalid").Apply(web + ", template: missing").Reports(v1.ReasonInvalidSpec)
		root.Rotate("1")
		rotated(before)
		Eventually(root.Get).Should(blocking("taken", "frozen", "invalid"))
		expectRest()

		listed := root.Get()
		whileStopped(wire.reset)
		Eventually(wire.readsIn).WithArguments(ns.Name).Should(ContainElement("secrets/root"), "the new operator reconciles it")
		expectRest()
		Expect(root.Get().Status.Blocked).To(Equal(listed.Status.Blocked))
		Expect(wire.writesIn(ns.Name)).NotTo(ContainElement("PUT certificateauthorities/root/status"))

		ns.Remove(&corev1.Secret{}, "frozen")
		Eventually(root.Get).Should(blocking("taken", "invalid"))
		ns.Request("invalid").Apply(web)
		Eventually(root.Get).Should(blocking("taken"))
		ns.Remove(&corev1.ConfigMap{}, "taken")
		Eventually(root.Get).Should(blocking())
	})

	DescribeTable("below an intermediate whose key is lost stops trusting a stolen root", func(emergency func(keyID string)) {
		root := ns.Authority("root").Apply("")
		before := root.Ready()
		services := ns.Authority("services").Apply("issuerRef: {name: root}, trust: {configMapName: trust}")
		leaf := ns.Request("web").Apply("issuerRef: {name: services}, dnsNames: [web.test]")
		leaf.Ready()
		copied := func() (string, error) {
			var trust corev1.ConfigMap
			err := ns.Get(context.Background(), ns.Key("trust"), &trust)
			return trust.Data["ca.crt"], err
		}
		Eventually(copied).Should(Equal(before.Status.Certificate))
		ns.Remove(&corev1.Secret{}, "services")
		services.Reports(v1.ReasonKeyLost)

		emergency(before.Status.KeyID)
		clean := rotated(before).Status.Certificate
		Eventually(ns.Secret).WithArguments("web").Should(trusting(clean))
		Eventually(copied).Should(Equal(clean))
		leaf.Reports(v1.ReasonUntrusted)
		Eventually(root.Get).Should(blocking("services", "web"))
	},
		Entry("by setting both waits to zero", func(string) {
			ns.Authority("root").Rotate("stolen")
			ns.Authority("root").Apply("rotation: {propagation: 0s, overlap: 0s}")
		}),
		Entry("by compromisedKeys", func(keyID string) {
			ns.Authority("root").Apply(fmt.Sprintf("compromisedKeys: [%q]", keyID))
		}),
	)
})
