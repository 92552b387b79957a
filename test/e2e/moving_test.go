package e2e

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

// These follow docs/moving.md, step by step.
var _ = Describe("Moving under traffic", Label("moving"), func() {
	var (
		ns clustertest.Namespace
		m  *mesh
	)
	BeforeEach(func() {
		ns = cluster.NewNamespace()
		m = newMesh(ns)
	})

	Describe("between two authorities", func() {
		var blue, green, services authorityHandle
		BeforeEach(func() {
			blue = ns.Authority("blue").Apply(meshWaits)
			green = ns.Authority("green").Apply(meshWaits)
			services = ns.Authority("services").Apply("issuerRef: {name: blue}, " + meshWaits)
			ns.Request("stays").Apply(under("blue")).Ready()
			ns.Request("moves").Apply(under("blue")).Ready()
			ns.Request("below").Apply(under("services")).Ready()
			green.Ready()
			m.mount(ns, "stays", "moves", "below")
			m.start()
		})

		It("fails no handshake if they trust each other, nor when each then rotates", func() {
			By("having each list the other")
			blueRoot := blue.Apply("additionalRoots: [{authorityRef: {name: green}}], " + meshWaits).Ready().Status.Certificate
			greenRoot := green.Apply("additionalRoots: [{authorityRef: {name: blue}}], " + meshWaits).Ready().Status.Certificate
			Eventually(blue.Get).Should(HaveField("Status.TrustedRoots", HaveLen(2)))
			Eventually(green.Get).Should(HaveField("Status.TrustedRoots", HaveLen(2)))
			m.propagate()

			By("moving a request and an intermediate")
			before := services.Ready()
			ns.Request("moves").Apply(under("green"))
			services.Apply("issuerRef: {name: green}, " + meshWaits)
			Expect(parsePEM(replaced(services, before)).CheckSignatureFrom(parsePEM(greenRoot))).To(Succeed())
			Expect(parsePEM(ns.Request("moves").Ready().Status.Certificate).CheckSignatureFrom(parsePEM(greenRoot))).To(Succeed())
			m.expectOnly(blueRoot, greenRoot)

			By("rotating each")
			blueRoot = rotateFully(blue)
			greenRoot = rotateFully(green)
			m.expectOnly(blueRoot, greenRoot)

			By("moving the last request, and letting the old authority go")
			ns.Request("stays").Apply(under("green")).Ready()
			m.propagate()
			green.Apply(meshWaits)
			blue.Delete()
			ns.Remove(&corev1.Secret{}, "blue")
			m.expectOnly(greenRoot)
			m.expectUnbroken(4)
		})

		It("fails some, and warns, if they do not", func() {
			ns.Request("moves").Apply(under("green"))
			services.Apply("issuerRef: {name: green}, " + meshWaits)
			Eventually(m.traffic.Tally).Should(HaveField("Failures", ContainElement(MatchError(ContainSubstring("unknown authority")))))
			Eventually(m.warnings.all).Should(ContainElements(MatchRegexp("^moves: .*another root"), MatchRegexp("^services: .*another root")))
		})
	})

	It("from another CA fails no handshake", func() {
		other := newOutsideCA("/CN=Other CA")
		workloads := []string{"web", "db"}
		for _, name := range workloads {
			ns.PutSecret(name, other.issue(meshHost))
		}
		m.mount(ns, workloads...)
		m.start()

		By("trusting the other CA")
		ns.PutSecret("legacy", map[string][]byte{"ca.crt": []byte(other.certificate)})
		root := ns.Authority("root").Apply("additionalRoots: [{secretRef: {name: legacy}}], " + meshWaits)
		ours := root.Ready().Status.Certificate

		By("having its workloads trust ours")
		both := ns.Secret("root").Data["ca.crt"]
		Expect(both).To(haveRoots(ours, other.certificate))
		for _, name := range workloads {
			ns.EditSecret(name, func(s *corev1.Secret) { s.Data["ca.crt"] = both })
		}
		m.propagate()

		for _, name := range workloads {
			By("handing over the Secret " + name)
			ns.Request(name).Apply(under("root")).Reports(v1.ReasonSecretConflict)
			ns.EditSecret(name, func(s *corev1.Secret) {
				s.Annotations = map[string]string{v1.AdoptAnnotation: "CertificateRequest/" + name}
			})
			Expect(parsePEM(ns.Request(name).Ready().Status.Certificate).CheckSignatureFrom(parsePEM(ours))).To(Succeed())
			m.carryTraffic()
		}

		By("ending the trust")
		m.propagate()
		root.Apply(meshWaits).Ready()
		ns.Remove(&corev1.Secret{}, "legacy")
		m.expectOnly(ours)
		m.expectUnbroken(2)
	})

	It("to a new offline root, one external intermediate at a time, fails no handshake", func() {
		old, next := newOutsideCA("/CN=Offline 1"), newOutsideCA("/CN=Offline 2")
		names := []string{"europe", "asia"}
		chains := map[string]string{}
		apply := func(name, additionalRoots string) authorityHandle {
			return ns.Authority(name).Apply(fmt.Sprintf("external: {chain: %q}, additionalRoots: [%s], %s", chains[name], additionalRoots, meshWaits))
		}
		for _, name := range names {
			request := ns.Authority(name).Apply("external: {}").Reports(v1.ReasonAwaitingCertificate).Status.CSR
			chains[name] = old.sign(request) + old.certificate
			apply(name, "").Ready()
			ns.Request("web-" + name).Apply(under(name)).Ready()
			m.mount(ns, "web-"+name)
		}
		m.start()

		By("listing both roots on both")
		both := fmt.Sprintf("{pem: %q}", old.certificate+next.certificate)
		for _, name := range names {
			Expect(apply(name, both).Ready().Status.TrustedRoots).To(HaveLen(2))
		}
		m.propagate()

		for _, name := range names {
			By("having the new root sign " + name)
			authority := ns.Authority(name)
			authority.Rotate("new-root")
			Eventually(authority.Get).Should(HaveField("Status.CSR", Not(BeEmpty())))
			before := authority.Get()
			chains[name] = next.sign(before.Status.CSR) + next.certificate
			Expect(parsePEM(replaced(apply(name, both), before)).CheckSignatureFrom(parsePEM(next.certificate))).To(Succeed())
			m.expectOnly(old.certificate, next.certificate)
			m.carryTraffic()
		}

		By("removing the entries")
		for _, name := range names {
			apply(name, "")
		}
		m.expectOnly(next.certificate)
		m.expectUnbroken(2)
	})
})
