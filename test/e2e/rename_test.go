package e2e

import (
	"crypto/x509"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

var _ = Describe("An authority that is renamed", Label("rename"), func() {
	var (
		ns      clustertest.Namespace
		renamed authorityHandle
		leaf    *x509.Certificate
	)
	adopt := func(kind, name string) {
		GinkgoHelper()
		Expect(plane.Kubectl("", "annotate", "--overwrite", "-n", ns.Name, kind, name, v1.AdoptAnnotation+"=CertificateAuthority/corp")).Error().NotTo(HaveOccurred())
	}
	BeforeEach(func() {
		ns = cluster.NewNamespace()
		spec := revocable() + ", secretName: ca, trust: {configMapName: trust}, rotation: {propagation: 1s, overlap: 1s}"
		before := ns.Authority("root").Apply(spec).Ready()
		leaf = issueClient(ns, "web", "root")
		Eventually(ns.Get).WithArguments(GinkgoT().Context(), ns.Key("trust"), &corev1.ConfigMap{}).Should(Succeed())

		ns.Authority("root").Delete()
		renamed = ns.Authority("corp").Apply(spec)
		renamed.Reports(v1.ReasonSecretConflict)
		adopt("secret", "ca")
		Expect(renamed.Ready().Status.Certificate).To(Equal(before.Status.Certificate))
		issueClient(ns, "web", "corp")
	})

	It("takes over its trust copy once that is annotated, and the copy follows a rotation", func() {
		Eventually(renamed.Get).Should(HaveField("Status.Blocked", ConsistOf(HaveField("Name", "trust"))))
		adopt("configmap", "trust")
		Eventually(renamed.Get).Should(HaveField("Status.Blocked", BeEmpty()))
		root := rotateFully(renamed)
		Eventually(bundlesIn).WithArguments(ns).Should(HaveKeyWithValue("ConfigMap trust", haveRoots(root)))
	})

	It("still answers at the CRL and OCSP addresses in certificates from before", func() {
		Expect(leaf.CRLDistributionPoints).To(ConsistOf(ContainSubstring("/root/")))
		openssl := newOpenSSLClient(ns, "ca")
		openssl.accepts(leaf)
		revokeSerial(ns, "corp", leaf, "keyCompromise")
		openssl.rejects(leaf, "keyCompromise")
	})
})
