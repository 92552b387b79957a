package e2e

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"certwright.io/certwright/pkg/mount"
	"certwright.io/certwright/test/rig/workload"
)

var _ = Describe("A rotation with both waits at zero", func() {
	It("locks the old keys out at once, in the middle of a slow rotation too", func() {
		ns := cluster.NewNamespace()
		root := ns.Authority("root").Apply("")
		ns.Authority("services").Apply("issuerRef: {name: root}")
		ns.Request("web").Apply("issuerRef: {name: services}, dnsNames: [web.test]").Ready()
		mountWeb := func() *mount.TLS {
			dir := GinkgoT().TempDir()
			Expect(workload.WriteVolume(dir, ns.Secret("web").Data)).To(Succeed())
			files, err := mount.Open(dir)
			Expect(err).NotTo(HaveOccurred())
			return files
		}
		root.Rotate("routine")
		Eventually(root.Get).Should(HaveField("Status.TrustedRoots", HaveLen(2)))
		stolenRoots := root.Get().Status.TrustedRoots
		Eventually(root.Get).Should(HaveField("Status.Rotation.WaitingFor", "propagation"))
		stolen := mountWeb()

		root.Rotate("stolen")
		root.Apply("rotation: {propagation: 0s, overlap: 0s}")
		Eventually(root.Get).Should(And(HaveField("Status.Rotation", BeNil()), HaveField("Status.TrustedRoots", HaveLen(1))))
		root.Apply("")
		Expect(stolenRoots).NotTo(ContainElement(root.Ready().Status.Fingerprint))

		Eventually(func() error {
			client := stolen.ClientConfig("web.test")
			client.VerifyConnection = nil // Only the server's verdict is of interest.
			_, _, err := workload.Handshake(mountWeb().ServerConfig(), client)
			return err
		}).Should(MatchError(ContainSubstring("unknown authority")))
		web := mountWeb()
		Expect(workload.Handshake(web.ServerConfig(), web.ClientConfig("web.test"))).Error().NotTo(HaveOccurred())
	})
})
