package controllers

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

const quick = "rotation: {propagation: 1s, overlap: 1s}"

// trusting matches a Secret with exactly these roots, given in PEM.
func trusting(roots ...string) types.GomegaMatcher {
	var want []types.GomegaMatcher
	for _, root := range roots {
		want = append(want, HaveField("Raw", certificatesIn(root)[0].Raw))
	}
	return HaveField("Data", HaveKeyWithValue("ca.crt", WithTransform(certificatesIn[[]byte], ConsistOf(want))))
}

// rotated waits until an authority has another key and nothing left to retire.
func rotated(before *v1.CertificateAuthority) *v1.CertificateAuthority {
	GinkgoHelper()
	Eventually(ns.Authority(before.Name).Get).Should(And(HaveField("Status.KeyID", Not(Equal(before.Status.KeyID))), HaveField("Status.Rotation", BeNil())))
	return ns.Authority(before.Name).Ready()
}

var _ = Describe("rotation", func() {
	const leafSpec = "issuerRef: {name: services}, dnsNames: [web.test]"

	It("takes a root through its phases, across a restart and jumps of the clock", func() {
		root, services, leaf := ns.Authority("root").Apply(""), ns.Authority("services").Apply("issuerRef: {name: root}"), ns.Request("web").Apply(leafSpec)
		before, old := leaf.Ready(), root.Ready().Status.Certificate

		By("publishing for a day, while the old root signs")
		root.Rotate("1")
		Eventually(root.Get).Should(clustertest.InPhase(v1.Publishing, HaveField("WaitingFor", "propagation"), HaveField("Moved", int32(2)), HaveField("Dependants", int32(2))))
		until := root.Get().Status.Rotation.Until
		Expect(until.Time).To(BeTemporally("~", time.Now().Add(24*time.Hour), 5*time.Minute))
		Expect(certificatesIn(ns.Secret("web").Data["ca.crt"])).To(HaveLen(2))
		whileStopped(wire.reset)
		ns.Request("canary").Apply("selfSigned: true, dnsNames: [a.test]").Ready()
		Expect(root.Ready().Status).To(And(HaveField("Certificate", old), HaveField("Rotation.Until", until)))
		Expect(leaf.Get().Status.Serial).To(Equal(before.Status.Serial))

		By("reissuing the intermediate, then the leaf")
		jump(25 * time.Hour)
		reissued(leaf, before)
		Eventually(root.Get).Should(clustertest.InPhase(v1.Retiring, HaveField("WaitingFor", "overlap"), HaveField("Moved", int32(2))))
		current := root.Get().Status.Certificate
		Expect(ns.Secret("web")).To(trusting(old, current))
		Expect(certificatesIn(ns.Secret("web").Data["tls.crt"])[1].CheckSignatureFrom(certificatesIn(current)[0])).To(Succeed())

		By("retiring the old root after a month")
		jump(31 * 24 * time.Hour)
		Eventually(ns.Secret).WithArguments("web").Should(trusting(current))
		Eventually(services.Get).Should(HaveField("Status.Rotation", BeNil()))
		Expect(ns.Secret("root").Data).To(HaveLen(4), "the old key is gone")
		Eventually(eventsOf(ns, "root")).Should(ContainElements(HavePrefix("Normal Publishing"), HavePrefix("Normal Reissuing"), HavePrefix("Normal Retiring"), HavePrefix("Normal Retired")))
	})

	It("moves an intermediate at once under an unchanged root", func() {
		ns.Authority("root").Apply("")
		services := ns.Authority("services").Apply("issuerRef: {name: root}")
		before := ns.Request("web").Apply(leafSpec).Ready()
		services.Rotate("1")
		reissued(ns.Request("web"), before)
		Eventually(services.Get).Should(clustertest.InPhase(v1.Retiring))
		expectSound(ns.Secret("web"))
	})

	It("publishes the new root first when an intermediate changes issuer", func() {
		old, other := ns.Authority("root").Apply("").Ready(), ns.Authority("other").Apply("").Ready()
		services := ns.Authority("services").Apply("issuerRef: {name: root}")
		before := ns.Request("web").Apply(leafSpec).Ready()
		services.Apply("issuerRef: {name: other}")
		Eventually(services.Get).Should(clustertest.InPhase(v1.Publishing, HaveField("WaitingFor", "propagation")))
		Expect(ns.Secret("web")).To(trusting(old.Status.Certificate, other.Status.Certificate))
		Expect(ns.Request("web").Get().Status.Serial).To(Equal(before.Status.Serial))
		services.Apply("issuerRef: {name: other}, " + quick)
		Eventually(ns.Secret).WithArguments("web").Should(trusting(other.Status.Certificate))
		expectSound(ns.Secret("web"))
	})

	It("starts on a changed subject, and never repeats a fixed serial", func() {
		before := ns.Authority("root").Apply(`serial: {value: "1"}, ` + quick).Ready()
		Expect(before.Status.Serial).To(Equal("01"))
		ns.Authority("root").Apply(`serial: {value: "1"}, subject: CN=Renamed, ` + quick)
		Expect(rotated(before).Status.Serial).NotTo(Equal("01"))
		Expect(leafOf(ns.Secret("root")).Subject.CommonName).To(Equal("Renamed"))
	})

	It("starts by itself before a root expires", func() {
		before := ns.Authority("root").Apply("validity: 3h, " + quick).Ready()
		leaf := ns.Request("web").Apply(web).Ready()
		jump(2*time.Hour + time.Minute)
		rotated(before)
		Expect(reissued(ns.Request("web"), leaf).Status.NotAfter.Time).To(BeTemporally(">", leaf.Status.NotAfter.Time))
	})

	It("lists an immutable dependant and all below it, and goes on without them", func() {
		before := ns.Authority("root").Apply(quick).Ready()
		ns.Authority("services").Apply("issuerRef: {name: root}")
		ns.Request("below").Apply(leafSpec).Ready()
		ns.Request("frozen").Apply(web).Ready()
		leaf := ns.Request("web").Apply(web).Ready()
		for _, name := range []string{"frozen", "services"} {
			ns.EditSecret(name, func(s *corev1.Secret) { s.Immutable = new(true) })
		}
		ns.Authority("root").Rotate("1")
		after := rotated(before)
		Eventually(ns.Authority("root").Get).Should(HaveField("Status.Blocked", ConsistOf(
			And(HaveField("Name", "frozen"), HaveField("Message", ContainSubstring("immutable"))),
			And(HaveField("Name", "services"), HaveField("Message", ContainSubstring("immutable"))),
			And(HaveField("Name", "below"), HaveField("Message", ContainSubstring("services cannot sign"))))))
		ns.Request("below").Reports(v1.ReasonUntrusted, "has retired")
		reissued(ns.Request("web"), leaf)
		Eventually(ns.Secret).WithArguments("web").Should(trusting(after.Status.Certificate))
		ns.Request("frozen").Reports(v1.ReasonSecretConflict, "immutable")
	})

	It("refreshes ca.crt in a request that cannot be issued, and does not wait for it", func() {
		before := ns.Authority("root").Apply(quick).Ready()
		serial := ns.Request("web").Apply(web).Ready().Status.Serial
		ns.Request("web").Apply(web + ", template: missing").Reports(v1.ReasonInvalidSpec)
		ns.Authority("root").Rotate("1")
		Eventually(ns.Secret).WithArguments("web").Should(trusting(rotated(before).Status.Certificate))
		Expect(ns.Request("web").Get().Status.Serial).To(Equal(serial))
	})

	It("drops a stolen root at once, whatever the intermediate's own overlap", func() {
		before := ns.Authority("root").Apply("").Ready()
		ns.Authority("services").Apply("issuerRef: {name: root}")
		ns.Request("web").Apply(leafSpec).Ready()
		ns.Authority("root").Apply("rotation: {propagation: 0s, overlap: 0s}").Rotate("stolen")
		Eventually(ns.Secret).WithArguments("web").Should(trusting(rotated(before).Status.Certificate))
		expectSound(ns.Secret("web"))
	})

	It("drops a stolen root from an intermediate that has left it", func() {
		before, other := ns.Authority("root").Apply("").Ready(), ns.Authority("other").Apply("").Ready()
		services := ns.Authority("services").Apply("issuerRef: {name: root}")
		ns.Request("web").Apply(leafSpec).Ready()
		services.Apply("issuerRef: {name: other}, rotation: {propagation: 0s}")
		Eventually(services.Get).Should(And(clustertest.InPhase(v1.Retiring), HaveField("Status.FormerIssuers", ConsistOf("root"))))
		Expect(ns.Secret("web")).To(trusting(before.Status.Certificate, other.Status.Certificate))
		expectRest()
		ns.Authority("root").Apply("rotation: {propagation: 0s, overlap: 0s}").Rotate("stolen")
		Eventually(ns.Secret).WithArguments("web").Should(trusting(other.Status.Certificate))
	})

	It("lists a request whose trust store cannot follow ca.crt", func() {
		ns.Authority("root").Apply("")
		ns.PutSecret("password", map[string][]byte{"value": []byte("sesame")})
		ns.Request("web").Apply(web + ", outputs: {pkcs12: {passwordSecretRef: {name: password, key: value}}}").Ready()
		ns.Remove(&corev1.Secret{}, "password")
		ns.Authority("root").Rotate("1")
		Eventually(ns.Authority("root").Get).Should(HaveField("Status.Blocked", ConsistOf(HaveField("Message", ContainSubstring("passwordSecretRef")))))
	})

	It("does not loop when renewBefore is longer than the life", func() {
		ns.Authority("root").Apply("renewBefore: 100y")
		status := ns.Request("web").Apply(web + ", validity: 2h, renewBefore: 30d").Ready().Status
		Expect(status.RenewalTime.Time).To(BeTemporally("~", status.NotAfter.Add(-time.Hour), 2*time.Second))
		expectRest()
	})
})
