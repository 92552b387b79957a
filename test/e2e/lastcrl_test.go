package e2e

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("A revocation", Label("revocation"), func() {
	It("outlives the intermediate's key, by CRL and by OCSP", func() {
		ns := cluster.NewNamespace()
		openssl := newOpenSSLClient(ns, "root")
		ns.Authority("root").Apply(revocable())
		services := ns.Authority("services").Apply(revocable() + ", issuerRef: {name: root}, rotation: {propagation: 1s, overlap: 1s}")
		oldKey := services.Ready().Status.KeyID
		stolen, sound := issueClient(ns, "stolen", "services"), issueClient(ns, "sound", "services")
		revokeSerial(ns, "services", stolen, "keyCompromise")
		openssl.rejects(stolen, "keyCompromise")

		rotateFully(services)
		Expect(services.Get().Status.RetiredKeys).To(ConsistOf(HaveField("ID", oldKey)))
		Expect(privateKeyIDs(ns.Secret("services"))).NotTo(ContainElement(oldKey))

		By("asking a process that never held that key")
		Expect(operator.Stop()).To(Succeed())
		startOperator()
		openssl.rejects(stolen, "keyCompromise")
		openssl.accepts(sound)
		Expect(crlOf(Default, stolen).NextUpdate).To(BeTemporally(">=", stolen.NotAfter))
	})
})
