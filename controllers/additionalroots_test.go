package controllers

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
)

var _ = Describe("additional roots", func() {
	It("let two authorities that trust each other rotate at once, and come to rest", func() {
		root := ns.Authority("root").Apply("additionalRoots: [{authorityRef: {name: other}}], " + quick)
		other := ns.Authority("other").Apply("additionalRoots: [{authorityRef: {name: root}}], " + quick)
		ns.Request("web").Apply(web).Ready()
		ns.Request("db").Apply("issuerRef: {name: other}, dnsNames: [db.test]").Ready()
		rootBefore, otherKey := root.Ready(), other.Ready().Status.KeyID
		expectRest()

		wire.reset()
		root.Rotate("1")
		other.Rotate("1")
		first := rotated(rootBefore).Status.Certificate
		Eventually(other.Get).Should(And(HaveField("Status.KeyID", Not(Equal(otherKey))), HaveField("Status.Rotation", BeNil())))
		for _, name := range []string{"root", "other", "web", "db"} {
			Eventually(ns.Secret).WithArguments(name).Should(trusting(first, other.Get().Status.Certificate))
		}
		expectRest()

		// Each reconcile of an authority reads its Secret, so a loop that writes nothing shows too.
		Expect(wire.readsIn(ns.Name)).To(ContainElements("secrets/root", "secrets/other"))
		Expect(len(wire.readsIn(ns.Name))).To(BeNumerically("<", 150), "while they rotated")
		wire.reset()
		Consistently(func() []string { return append(wire.readsIn(ns.Name), wire.writesIn(ns.Name)...) }, 3*time.Second).Should(BeEmpty())
	})

	It("follow a source that is one of our own trust copies", func() {
		ours := ns.Authority("root").Apply("additionalRoots: [{configMapRef: {name: theirs}}]").Ready().Status.Certificate
		other := ns.Authority("other").Apply("trust: {configMapName: theirs}, " + quick)
		before := other.Ready()
		Eventually(ns.Secret).WithArguments("root").Should(trusting(ours, before.Status.Certificate))

		other.Rotate("1")
		Eventually(ns.Secret).WithArguments("root").Should(trusting(ours, rotated(before).Status.Certificate))
	})

	It("stay when their source goes bad or missing, and go with their entry", func() {
		theirs := newOfflineRoot("/CN=Theirs").certificate
		ns.PutSecret("legacy", map[string][]byte{"ca.crt": []byte(theirs)})
		root := ns.Authority("root").Apply("additionalRoots: [{secretRef: {name: legacy}}]")
		ours := root.Ready().Status.Certificate
		ns.Request("web").Apply(web).Ready()

		ns.PutSecret("legacy", map[string][]byte{"ca.crt": []byte("garbage")})
		Eventually(root.Get).Should(HaveField("Status.Warnings", ConsistOf(ContainSubstring("last good roots"))))
		warnings := root.Ready().Status.Warnings
		ns.Remove(&corev1.Secret{}, "legacy")
		Eventually(root.Get).Should(HaveField("Status.Warnings", And(Not(Equal(warnings)), ConsistOf(ContainSubstring("last good roots")))))
		expectRest()
		Expect(ns.Secret("web")).To(trusting(ours, theirs))

		Expect(root.Apply("").Ready().Status.Warnings).To(BeEmpty())
		Eventually(ns.Secret).WithArguments("web").Should(trusting(ours))
	})
})
