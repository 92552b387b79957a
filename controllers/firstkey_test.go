package controllers

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
)

var _ = Describe("a first key", func() {
	expectNoSecret := func(name string) {
		GinkgoHelper()
		expectRest()
		Expect(ns.Get(context.Background(), ns.Key(name), &corev1.Secret{})).To(MatchError(ContainSubstring("not found")))
	}
	restore := func(backup *corev1.Secret) {
		GinkgoHelper()
		backup.ResourceVersion, backup.UID = "", ""
		Expect(ns.Create(context.Background(), backup)).To(Succeed())
	}

	It("is not made for a root that comes back with another secretName, until its old Secret is deleted", func() {
		root := ns.Authority("root").Apply("secretName: first")
		old := root.Ready().Status
		leaf := ns.Request("web").Apply(web).Ready()
		root.Delete()
		root.Apply("secretName: second").Reports(v1.ReasonSecretConflict, `Secret "first"`)
		expectNoSecret("second")
		Expect(ns.Secret("web")).To(trusting(old.Certificate))

		ns.Remove(&corev1.Secret{}, "first")
		fresh := root.Ready().Status
		Expect(fresh.KeyID).NotTo(Equal(old.KeyID))
		reissued(ns.Request("web"), leaf)
		Expect(ns.Secret("web")).To(trusting(fresh.Certificate))
		expectSound(ns.Secret("web"))
	})

	It("is not made for an authority with requireExistingKey, which waits for its Secret", func() {
		root := ns.Authority("root").Apply("")
		before := root.Ready().Status
		backup := ns.Secret("root")
		whileStopped(func() {
			root.Delete()
			ns.Remove(&corev1.Secret{}, "root")
		})
		root.Apply("requireExistingKey: true").Reports(v1.ReasonSourceNotFound, "spec.requireExistingKey", `"root"`)
		ns.Request("web").Apply(web).Reports(v1.ReasonIssuerNotReady)
		expectNoSecret("root")

		restore(backup)
		Expect(root.Ready().Status).To(And(HaveField("KeyID", before.KeyID), HaveField("Certificate", before.Certificate)))
		ns.Request("web").Ready()
		Expect(ns.Secret("web")).To(trusting(before.Certificate))
	})

	It("is not made for an HMACKey with requireExistingKey, which waits for its Secret", func() {
		hooks := ns.HMACKey("hooks").Apply("")
		keyID := hooks.Ready().Status.KeyID
		backup := ns.Secret("hooks")
		whileStopped(func() {
			hooks.Delete()
			ns.Remove(&corev1.Secret{}, "hooks")
		})
		hooks.Apply("requireExistingKey: true").Reports(v1.ReasonSourceNotFound, "spec.requireExistingKey", `"hooks"`)
		expectNoSecret("hooks")

		restore(backup)
		Expect(hooks.Ready().Status.KeyID).To(Equal(keyID))
		Expect(ns.Secret("hooks").Data).To(Equal(backup.Data))
	})
})
