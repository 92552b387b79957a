package e2e

import (
	"crypto/x509"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"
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

var _ = Describe("A revocation below an authority that is being renamed", Label("rename"), func() {
	var (
		ns           clustertest.Namespace
		old, renamed authorityHandle
	)
	BeforeEach(func() {
		ns = cluster.NewNamespace()
		const spec = "revocation: {}, secretName: ca"
		old = ns.Authority("root").Apply(spec)
		ns.Authority("services").Apply("issuerRef: {name: root}").Ready()
		issueClient(ns, "web", "root")

		renamed = ns.Authority("corp").Apply(spec)
		Expect(plane.Kubectl("", "annotate", "-n", ns.Name, "secret", "ca", v1.AdoptAnnotation+"=CertificateAuthority/corp")).Error().NotTo(HaveOccurred())
		renamed.Ready()
		old.Reports(v1.ReasonSecretConflict)
	})

	It("goes to the new authority while the old one still exists", func() {
		serial := ns.Request("web").Get().Status.Serial
		Expect(startRevoke(ns, "web").Wait()).To(gexec.Exit(0))
		Expect(renamed.Get().Spec.Revoke).To(HaveExactElements(HaveField("Serial", serial)))
		Expect(old.Get().Spec.Revoke).To(BeEmpty())
	})

	It("goes to the new authority for a stolen intermediate, whose Secret has the old name", func() {
		old.Delete()
		services := ns.Authority("services")
		Eventually(services.Get).Should(HaveField("Status.Issuer", "corp"))
		serial := services.Get().Status.Serial
		run := startRotateAs(plane.Kubeconfig, ns.Key("services").String(), "--compromised").Wait()
		Expect(run).To(gexec.Exit(0))
		Expect(string(run.Out.Contents()) + string(run.Err.Contents())).To(ContainSubstring("--kind cwca " + ns.Key("corp").String()))
		Expect(renamed.Get().Spec.Revoke).To(HaveExactElements(v1.RevokeEntry{Serial: serial, Reason: "cACompromise"}))
	})
})
