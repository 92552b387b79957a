package controllers

import (
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	v1 "certwright.io/certwright/api/v1"
)

var _ = Describe("a CertificateAuthority", func() {
	It("is a working root with no spec at all", func() {
		ns.Apply("{kind: CertificateAuthority, metadata: {name: root}}")
		ns.Authority("root").Ready()
		secret := ns.Secret("root")
		expectSound(secret)
		Expect(secret.Type).To(Equal(corev1.SecretTypeTLS))
		Expect(secret.Data["ca.crt"]).To(Equal(secret.Data["tls.crt"]))
		Expect(leafOf(secret)).To(And(HaveField("Subject.CommonName", "root"), HaveField("MaxPathLen", 1)))
	})

	It("forms a hierarchy of any depth, applied from the bottom up", func() {
		leaf := ns.Request("web").Apply("issuerRef: {name: third}, dnsNames: [web.test]")
		waiting := leaf.Reports(v1.ReasonIssuerNotFound, `"third"`)
		Expect(meta.IsStatusConditionTrue(waiting.Status.Conditions, v1.ConditionReconciling)).To(BeTrue())
		ns.Authority("third").Apply("issuerRef: {name: second}, privateKey: {algorithm: Ed25519}")
		leaf.Reports(v1.ReasonIssuerNotReady)
		ns.Authority("second").Apply("issuerRef: {name: first}, extensions: {basicConstraints: {pathLen: 1}}, privateKey: {algorithm: RSA-2048}")
		ns.Authority("first").Apply("issuerRef: {name: root}, extensions: {basicConstraints: {pathLen: 2}}")
		ns.Authority("root").Apply("extensions: {basicConstraints: {pathLen: -1}}")

		leaf.Ready()
		secret := ns.Secret("web")
		expectSound(secret)
		Expect(certificatesIn(secret.Data["tls.crt"])).To(HaveExactElements(
			HaveField("Subject.CommonName", "web.test"), HaveField("Subject.CommonName", "third"),
			HaveField("Subject.CommonName", "second"), HaveField("Subject.CommonName", "first")))
		Expect(secret.Data["ca.crt"]).To(Equal(ns.Secret("root").Data["tls.crt"]))
	})

	It("signs nothing that its chain would make a client reject", func() {
		ns.Authority("root").Apply("validity: 90d, extensions: {nameConstraints: {permitted: {dnsNames: [acme.test]}}}")
		ns.Authority("services").Apply("issuerRef: {name: root}")
		ns.Authority("deeper").Apply("issuerRef: {name: services}").Reports(v1.ReasonConstraintViolation, "path length")
		ns.Request("name").Apply("issuerRef: {name: services}, dnsNames: [web.test]").Reports(v1.ReasonConstraintViolation, "spec.dnsNames", "acme.test")
		ns.Request("usage").Apply("issuerRef: {name: services}, dnsNames: [a.acme.test], extensions: {extendedKeyUsage: [codeSigning]}").
			Reports(v1.ReasonConstraintViolation, "codeSigning")

		By("cutting a certificate to the chain's end, and not renewing it in vain")
		status := ns.Request("web").Apply("issuerRef: {name: services}, dnsNames: [web.acme.test], renewBefore: 1y").Ready().Status
		Expect(status.NotAfter).To(Equal(ns.Authority("root").Get().Status.NotAfter))
		Expect(status.RenewalTime).To(BeNil())
		expectRest()
	})

	It("reports a circle of issuers on each of them, and recovers when it is broken", func() {
		for name, issuer := range map[string]string{"a": "b", "b": "c", "c": "a", "self": "self"} {
			ns.Authority(name).Apply("issuerRef: {name: " + issuer + "}")
		}
		for _, name := range []string{"a", "b", "c", "self"} {
			ns.Authority(name).Reports(v1.ReasonInvalidSpec, "circle", ns.Key(name).String())
		}
		expectRest()
		ns.Authority("c").Apply("")
		ns.Authority("b").Ready()
		ns.Authority("a").Reports(v1.ReasonConstraintViolation)
	})

	It("signs nothing once it has expired, and what it signed is not Ready", func() {
		ns.Authority("root").Apply(fmt.Sprintf("notAfter: %q", time.Now().Add(time.Minute).Format(time.RFC3339))).Ready()
		ns.Request("web").Apply(web).Ready()
		jump(2 * time.Minute)
		ns.Authority("root").Reports(v1.ReasonExpired, "spec.notAfter")
		ns.Request("web").Reports(v1.ReasonExpired)
		ns.Request("late").Apply(web).Reports(v1.ReasonIssuerNotReady, "expired")
		expectRest()
	})

	It("goes on signing through a bad edit of its own", func() {
		ns.Authority("root").Apply("").Ready()
		ns.Authority("root").Apply("subject: C=Nowhere").Reports(v1.ReasonInvalidSpec, "spec.subject")
		ns.Request("web").Apply(web).Ready()
	})

	Context("from an import", func() {
		It("signs with the source's key, never writes the source, and rotates when it changes", func() {
			root := ns.Authority("root").Apply("import: {secretName: corp}, rotation: {propagation: 1s, overlap: 1s}")
			root.Reports(v1.ReasonSourceNotFound, `"corp"`)
			first, second := newOfflineRoot("/CN=Corp 1"), newOfflineRoot("/CN=Corp 2")
			ns.PutSecret("corp", first.data())
			before := ns.Request("web").Apply(web).Ready()
			Expect(ns.Secret("web").Data["ca.crt"]).To(BeEquivalentTo(first.certificate))

			ns.PutSecret("corp", second.data())
			reissued(ns.Request("web"), before)
			Eventually(ns.Secret).WithArguments("web").Should(HaveField("Data", HaveKeyWithValue("ca.crt", BeEquivalentTo(second.certificate))))
			expectSound(ns.Secret("web"))
			Expect(wire.writesIn(ns.Name)).NotTo(ContainElement(HaveSuffix("secrets/corp")))

			root.Rotate("now")
			root.Reports(v1.ReasonInvalidSpec, v1.RotateAnnotation)
		})

		It("opens a PKCS#12 file once the password is right", func() {
			ca := newOfflineRoot("/CN=Corp")
			ns.PutSecret("corp", map[string][]byte{"corp.p12": []byte(openssl("pkcs12", "-export", "-in", file(ca.certificate), "-inkey", file(ca.key), "-passout", "pass:sesame"))})
			ns.PutSecret("password", map[string][]byte{"value": []byte("wrong")})
			root := ns.Authority("root").Apply("import: {secretName: corp, passwordSecretRef: {name: password, key: value}}")
			root.Reports(v1.ReasonInvalidImport, "password")
			ns.PutSecret("password", map[string][]byte{"value": []byte("sesame\n")})
			Expect(root.Ready().Status.Certificate).To(Equal(ca.certificate))
		})
	})

	It("has an external root sign its CSR, and signs on while the next key awaits a chain", func() {
		offline := newOfflineRoot("/CN=Offline")
		root := ns.Authority("root").Apply("external: {}, rotation: {propagation: 1s, overlap: 1s}")
		bring := func(request string) {
			root.Apply(fmt.Sprintf("external: {chain: %q}, rotation: {propagation: 1s, overlap: 1s}", offline.certificate+offline.sign(request)))
		}
		bring(root.Reports(v1.ReasonAwaitingCertificate, "status.csr").Status.CSR)
		Expect(root.Ready().Status.CSR).To(BeEmpty())
		expectSound(ns.Secret("root"))

		root.Rotate("1")
		Eventually(root.Get).Should(HaveField("Status.CSR", Not(BeEmpty())))
		before := ns.Request("web").Apply(web).Ready()
		bring(root.Ready().Status.CSR)
		reissued(ns.Request("web"), before)
		expectSound(ns.Secret("web"))
		Eventually(root.Get).Should(HaveField("Status.Rotation", BeNil()))
	})
})
