package e2e

import (
	"crypto/x509"
	"fmt"
	"net/http"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/openssltest"
)

// newPublicKey returns a key, in PEM, whose private half the cluster never sees.
func newPublicKey() string {
	t := GinkgoTB()
	private := openssltest.Run(t, "genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256")
	return openssltest.Run(t, "pkey", "-pubout", "-in", openssltest.File(t, private))
}

var _ = Describe("Revocation", Label("revocation"), func() {
	var (
		ns             clustertest.Namespace
		root, services clustertest.Handle[*v1.CertificateAuthority]
		openssl        opensslClient
	)
	BeforeEach(func() {
		ns = cluster.NewNamespace()
		root = ns.Authority("root")
		services = ns.Authority("services")
		openssl = newOpenSSLClient(ns, "root")
	})
	// replacement waits until a request is Ready with another certificate than old.
	replacement := func(name string, old *x509.Certificate) *x509.Certificate {
		GinkgoHelper()
		Eventually(func() []byte { return certificateOf(ns.Request(name).Get().Status.CertificateStatus).Raw }).ShouldNot(Equal(old.Raw))
		return certificateOf(ns.Request(name).Ready().Status.CertificateStatus)
	}

	It("reaches OpenSSL before, during and after a root rotation, with e-mail addresses in the subjects", func() {
		setRotation := func(rotation string) {
			root.Apply(revocable() + `, subject: "/O=ACME/CN=Root/emailAddress=pki@acme.example", rotation: {` + rotation + "}").Ready()
		}
		revokeNew := func(name string) {
			c := issueClient(ns, name, "services")
			openssl.accepts(c)
			revokeSerial(ns, "services", c, "superseded")
			openssl.rejects(c, "superseded")
		}
		setRotation("propagation: 1h, overlap: 1h")
		services.Apply(revocable() + `, subject: "/O=ACME/CN=Services/emailAddress=pki@acme.example", issuerRef: {name: root}`).Ready()
		old := issueClient(ns, "good", "services")
		revokeNew("before")

		By("publishing the next root")
		root.Rotate("1")
		Eventually(root.Get).Should(HaveField("Status.TrustedRoots", HaveLen(2)))
		revokeNew("publishing")

		By("retiring the old one, whose keys still answer")
		setRotation("propagation: 0s, overlap: 1h")
		renewed := replacement("good", old)
		Expect(renewed.CRLDistributionPoints).NotTo(Equal(old.CRLDistributionPoints))
		revokeNew("retiring")
		openssl.accepts(old)
		revokeSerial(ns, "services", old, "keyCompromise")
		openssl.rejects(old, "keyCompromise")
		oldIssuer := issuerOf(Default, old)

		By("ending the rotation, after which only a key that has revoked something answers")
		setRotation("propagation: 0s, overlap: 0s")
		Eventually(root.Get).Should(HaveField("Status.TrustedRoots", HaveLen(1)))
		revokeNew("after")
		openssl.accepts(renewed)
		Eventually(func(g Gomega) int { return fetch(g, http.MethodGet, oldIssuer.CRLDistributionPoints[0], nil).Status }).Should(Equal(http.StatusNotFound))
		Eventually(func(g Gomega) time.Time { return crlOf(g, old).NextUpdate }).Should(BeTemporally("==", oldIssuer.NotAfter))
		Expect(crlOf(Default, old).CheckSignatureFrom(oldIssuer)).To(Succeed())
		Expect(crlOf(Default, old).RevokedCertificateEntries).To(ContainElement(HaveField("SerialNumber", old.SerialNumber)))
	})

	It("replaces a revoked request and a revoked intermediate, with new keys", func() {
		root.Apply(revocable()).Ready()
		intermediate := certificateOf(services.Apply(revocable() + ", issuerRef: {name: root}").Ready().Status.CertificateStatus)
		first := certificateOf(ns.Request("web").Apply("issuerRef: {name: services}, dnsNames: [web.test], privateKey: {reuse: true}").Ready().Status.CertificateStatus)
		revokeSerial(ns, "services", first, "superseded")
		second := replacement("web", first)
		Expect(second.RawSubjectPublicKeyInfo).NotTo(Equal(first.RawSubjectPublicKeyInfo))
		openssl.accepts(second)

		revokeSerial(ns, "root", intermediate, "cACompromise")
		openssl.rejects(intermediate, "cACompromise")
		openssl.finds(second, "at 1 depth lookup: certificate revoked", ": good")
		third := replacement("web", second)
		openssl.accepts(third)
		Expect(issuerOf(Default, third).RawSubjectPublicKeyInfo).NotTo(Equal(intermediate.RawSubjectPublicKeyInfo))
	})

	It("reports Revoked for a requester's own key that is compromised, until it brings another", func() {
		root.Apply(revocable()).Ready()
		device := ns.Request("device")
		bringKey := func() *x509.Certificate {
			return certificateOf(device.Apply(fmt.Sprintf("issuerRef: {name: root}, subject: CN=device, publicKey: %q", newPublicKey())).Ready().Status.CertificateStatus)
		}
		stolen := bringKey()
		revokeSerial(ns, "root", stolen, "keyCompromise")
		device.Reports(v1.ReasonRevoked, "supply another key")
		openssl.rejects(stolen, "keyCompromise")
		openssl.accepts(bringKey())
	})

	It("refreshes a CRL at half its validity, in the trust copy too, and rewrites no leaf Secret", func() {
		root.Apply(fmt.Sprintf("revocation: {url: 'http://%s', crlValidity: 4s}, trust: {secretName: trust}", revocationAddress)).Ready()
		DeferCleanup(root.Delete) // Or it would sign CRLs for the rest of the suite.
		c := issueClient(ns, "web", "root")
		openssl.accepts(c)
		Eventually(ns.Get).WithArguments(GinkgoT().Context(), ns.Key("trust"), &corev1.Secret{}).Should(Succeed())
		version := ns.Secret("web").ResourceVersion
		copied := ns.Secret("trust").Data["ca.crl"]
		first := crlOf(Default, c)

		Eventually(func(g Gomega) time.Duration { return crlOf(g, c).NextUpdate.Sub(first.NextUpdate) }).Should(BeNumerically(">=", 2*time.Second))
		Expect(crlOf(Default, c).Number.Cmp(first.Number)).To(Equal(1))
		Eventually(ns.Secret).WithArguments("trust").ShouldNot(HaveField("Data", HaveKeyWithValue("ca.crl", copied)))
		Expect(ns.Secret("web").ResourceVersion).To(Equal(version))
	})

	It("keeps CRL numbers growing, and serials revoked, across the restore of an older Secret", func() {
		root.Apply(revocable()).Ready()
		a, b := issueClient(ns, "a", "root"), issueClient(ns, "b", "root")
		backup := ns.Secret("root")
		for _, c := range []*x509.Certificate{a, b} {
			revokeSerial(ns, "root", c, "superseded")
			openssl.rejects(c, "superseded")
		}
		last := crlOf(Default, a).Number

		ns.PutSecret("root", backup.Data)
		Eventually(func(g Gomega) int { return crlOf(g, a).Number.Cmp(last) }).Should(Equal(1))
		Expect(crlOf(Default, a).RevokedCertificateEntries).To(HaveLen(2))
	})

	It("waits for no trust copy of a tenant that it has denied", func() {
		tenant := cluster.NewNamespace()
		root.Apply(revocable() + `, templates: [{name: team, template: ca, extensions: {nameConstraints: {permitted: {dnsNames: [team.test]}}}}],
			policy: [{namespaces: [` + tenant.Name + `], templates: [team], subjects: ["/CN=*"]}]`).Ready()
		before := services.Apply(revocable() + ", issuerRef: {name: root}, trust: {secretName: trust}, rotation: {propagation: 0s}").Ready()
		under := func(issuer string) clustertest.Handle[*v1.CertificateAuthority] {
			return tenant.Authority("team").Apply(fmt.Sprintf("issuerRef: {name: %s, namespace: %s}, template: team, trust: {secretName: team-trust}", issuer, ns.Name))
		}
		under("root").Ready()
		// Its copy has the right root, but will never have the next CRL of services.
		under("services").Reports(v1.ReasonDenied)

		services.Rotate("1")
		Eventually(services.Get).ShouldNot(HaveField("Status.KeyID", before.Status.KeyID))
	})
})
