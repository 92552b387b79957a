package controllers

import (
	"context"
	"crypto/x509"
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

var _ = Describe("a CertificateRequest", func() {
	BeforeEach(func() { ns.Authority("root").Apply("").Ready() })

	It("gets a TLS Secret with its subject and all four kinds of name", func() {
		status := ns.Request("web").Apply(`issuerRef: {name: root}, subject: "/O=ACME/CN=web", dnsNames: [WEB.test., "*.bücher.test"],
			ipAddresses: ["2001:db8::1"], emailAddresses: [ops@acme.test], uris: ["spiffe://acme.test/web"], secretName: web-tls`).Ready().Status
		secret := ns.Secret("web-tls")
		expectSound(secret)
		Expect(secret.Type).To(Equal(corev1.SecretTypeTLS))
		Expect(secret.Data).To(HaveLen(3))
		Expect(openssl("x509", "-in", file(secret.Data["tls.crt"]), "-noout", "-subject", "-ext", "subjectAltName")).To(And(
			ContainSubstring("O = ACME, CN = web"), ContainSubstring("DNS:web.test, DNS:*.xn--bcher-kva.test"), ContainSubstring("email:ops@acme.test"),
			ContainSubstring("IP Address:2001:DB8:0:0:0:0:0:1"), ContainSubstring("URI:spiffe://acme.test/web")))

		leaf := leafOf(secret)
		Expect(status.Serial).To(Equal(cert.FormatSerial(leaf.SerialNumber)))
		Expect(status.Certificate).To(BeEquivalentTo(secret.Data["tls.crt"]))
		Expect(status.NotAfter.Time).To(BeTemporally("==", leaf.NotAfter))
		Expect(status.RenewalTime.Time).To(BeTemporally("~", leaf.NotAfter.AddDate(0, 0, -138), 8*24*time.Hour))
		Expect(meta.IsStatusConditionFalse(status.Conditions, v1.ConditionReconciling)).To(BeTrue())
		Expect(meta.IsStatusConditionFalse(status.Conditions, v1.ConditionStalled)).To(BeTrue())
		Eventually(eventsOf(ns, "web")).Should(ConsistOf(HavePrefix("Normal Issued: Issued serial " + status.Serial)))
	})

	DescribeTable("gets the key that it asks for", func(key, label string, algorithm keys.Algorithm) {
		ns.Request("web").Apply(web + ", privateKey: {" + key + "}").Ready()
		secret := ns.Secret("web")
		expectSound(secret)
		Expect(keys.AlgorithmOf(leafOf(secret).PublicKey)).To(Equal(algorithm))
		Expect(string(secret.Data["tls.key"])).To(HavePrefix("-----BEGIN " + label + "-----"))
	},
		Entry(nil, "", "PRIVATE KEY", keys.ECDSAP256),
		Entry(nil, "algorithm: ECDSA-P384, encoding: PKCS1", "EC PRIVATE KEY", keys.ECDSAP384),
		Entry(nil, "algorithm: RSA-2048, encoding: PKCS1", "RSA PRIVATE KEY", keys.RSA2048),
		Entry(nil, "algorithm: Ed25519", "PRIVATE KEY", keys.Ed25519),
		Entry(nil, "algorithm: Ed448", "PRIVATE KEY", keys.Ed448),
	)

	It("is reissued when what it asks for changes, and only then", func() {
		request := ns.Request("web").Apply(web)
		first := request.Ready()
		Expect(request.Apply("issuerRef: {name: root}, dnsNames: [WEB.test.], template: server, validity: 395d, renewBefore: 10d").Ready().Status.Serial).To(Equal(first.Status.Serial))

		key := ns.Secret("web").Data["tls.key"]
		reissued(request.Apply("issuerRef: {name: root}, dnsNames: [www.test]"), first)
		Expect(leafOf(ns.Secret("web")).DNSNames).To(ConsistOf("www.test"))
		Expect(ns.Secret("web").Data["tls.key"]).NotTo(Equal(key))
	})

	It("keeps its key with reuse, until the annotation asks for another", func() {
		request := ns.Request("web").Apply(web + ", privateKey: {reuse: true}")
		first, key := request.Ready(), publicKeyOf(ns.Secret("web"))
		second := reissued(request.Apply(web+", privateKey: {reuse: true}, validity: 1d"), first)
		Expect(publicKeyOf(ns.Secret("web"))).To(Equal(key))

		request.Rotate("1")
		third := reissued(request, second)
		Expect(publicKeyOf(ns.Secret("web"))).NotTo(Equal(key))
		request.Rotate("")
		request.Rotate("1")
		expectRest()
		Expect(request.Get().Status.Serial).To(Equal(third.Status.Serial))
	})

	DescribeTable("is reissued when its Secret is harmed", func(harm func()) {
		request := ns.Request("web").Apply(web)
		first := request.Ready()
		harm()
		reissued(request, first)
		expectSound(ns.Secret("web"))
	},
		Entry("deleted", func() { ns.Remove(&corev1.Secret{}, "web") }),
		Entry("garbage for a certificate", func() { ns.EditSecret("web", func(s *corev1.Secret) { s.Data["tls.crt"] = []byte("x") }) }),
		Entry("garbage for a key", func() { ns.EditSecret("web", func(s *corev1.Secret) { s.Data["tls.key"] = []byte("x") }) }),
		Entry("another key", func() {
			ns.EditSecret("web", func(s *corev1.Secret) { s.Data["tls.key"] = []byte(newOfflineRoot("/CN=x").key) })
		}),
	)

	It("mends ca.crt and its own marks without a new certificate", func() {
		serial := ns.Request("web").Apply(web).Ready().Status.Serial
		before := ns.Secret("web")
		for _, harm := range []func(*corev1.Secret){
			func(s *corev1.Secret) { delete(s.Data, "ca.crt") },
			func(s *corev1.Secret) { s.Labels = nil },
			func(s *corev1.Secret) { s.Labels, s.Annotations = nil, nil },
		} {
			ns.EditSecret("web", harm)
			Eventually(ns.Secret).WithArguments("web").Should(And(HaveField("Data", before.Data), HaveField("Labels", before.Labels)))
		}
		Expect(ns.Request("web").Ready().Status.Serial).To(Equal(serial))
	})

	It("is renewed before it expires", func() {
		request := ns.Request("web").Apply(web + ", validity: 8s")
		DeferCleanup(request.Delete)
		first := request.Ready()
		second := reissued(request, first)
		issued := second.Status.NotAfter.Add(-8 * time.Second)
		Expect(issued).To(BeTemporally(">=", first.Status.NotAfter.Add(-4*time.Second)), "not before half of its life")
		Eventually(eventsOf(ns, "web")).Should(ContainElement(ContainSubstring("due for renewal")))
	})

	It("keeps its template's metadata current, and other people's as it is", func() {
		request := ns.Request("web").Apply(web + ", secretTemplate: {labels: {team: a, tier: web}, annotations: {note: one}}")
		serial := request.Ready().Status.Serial
		ns.EditSecret("web", func(s *corev1.Secret) { s.Labels["theirs"], s.Annotations["theirs"] = "1", "2" })
		Expect(request.Apply(web + ", secretTemplate: {labels: {team: b}}").Ready().Status.Serial).To(Equal(serial))
		secret := ns.Secret("web")
		Expect(secret.Labels).To(Equal(map[string]string{"team": "b", "theirs": "1", "certwright.io/managed": "true"}))
		Expect(secret.Annotations).To(And(HaveKeyWithValue("theirs", "2"), Not(HaveKey("note"))))

		request.Apply(web+`, secretTemplate: {labels: {"certwright.io/managed": "no"}}`).Reports(v1.ReasonInvalidSpec, "spec.secretTemplate.labels", "reserved")
	})

	It("owns its Secret unless deletionPolicy is Retain", func() {
		request := ns.Request("web").Apply(web).Ready()
		Expect(request.Finalizers).To(BeEmpty())
		Expect(ns.Secret("web").OwnerReferences).To(ConsistOf(HaveField("UID", request.UID)))
		Expect(ns.Secret("root").OwnerReferences).To(BeEmpty())
		ns.Request("web").Apply(web + ", deletionPolicy: Retain").Ready()
		Expect(ns.Secret("web").OwnerReferences).To(BeEmpty())
	})

	It("keeps its Secret through a bad edit", func() {
		request := ns.Request("web").Apply(web)
		request.Ready()
		before := ns.Secret("web")
		status := request.Apply("issuerRef: {name: root}, dnsNames: [web.test, a..b]").Reports(v1.ReasonInvalidSpec, "spec.dnsNames[1]", "a..b").Status
		Expect(meta.IsStatusConditionTrue(status.Conditions, v1.ConditionStalled)).To(BeTrue())
		Expect(ns.Secret("web")).To(Equal(before))
		Eventually(eventsOf(ns, "web")).Should(ContainElement(HavePrefix("Warning InvalidSpec: spec.dnsNames[1]")))
	})

	It("may sign itself", func() {
		ns.Request("web").Apply("selfSigned: true, dnsNames: [web.test]").Ready()
		secret := ns.Secret("web")
		expectSound(secret)
		Expect(secret.Data["ca.crt"]).To(Equal(secret.Data["tls.crt"]))
	})

	It("takes its issuer's templates, and overrides over them", func() {
		ns.Authority("root").Apply(`templates: [{name: edge, validity: 30d, extensions: {extendedKeyUsage: [serverAuth]}}]`).Ready()
		request := ns.Request("web").Apply(web + `, template: edge, hash: sha512, serial: {value: "1f"},
			extensions: {custom: [{oid: "1.2.3.4", value: "BQA="}], omit: [subjectKeyIdentifier]}`)
		first := request.Ready()
		leaf := leafOf(ns.Secret("web"))
		Expect(first.Status.Serial).To(Equal("1f"))
		Expect(leaf.NotAfter.Sub(leaf.NotBefore)).To(Equal(30*24*time.Hour + 5*time.Minute))
		Expect(leaf.ExtKeyUsage).To(ConsistOf(x509.ExtKeyUsageServerAuth))
		Expect(leaf.SignatureAlgorithm).To(Equal(x509.ECDSAWithSHA512))
		Expect(leaf.SubjectKeyId).To(BeEmpty())
		Expect(cert.Extension(leaf, "1.2.3.4")).To(HaveField("Value", []byte{5, 0}))

		By("never using the fixed serial again, even if the Secret is lost")
		ns.Remove(&corev1.Secret{}, "web")
		reissued(request, first)
	})

	Context("with a key of its own", func() {
		It("gets what the CSR names, in an Opaque Secret, and is no CA for asking", func() {
			request, publicKey := newCSR("/O=ACME/CN=device", "subjectAltName=DNS:device.test", "basicConstraints=CA:TRUE")
			ns.Request("device").Apply(fmt.Sprintf("issuerRef: {name: root}, csr: %q", request)).Ready()
			secret := ns.Secret("device")
			expectSound(secret)
			Expect(secret.Type).To(Equal(corev1.SecretTypeOpaque))
			Expect(secret.Data).NotTo(HaveKey("tls.key"))
			Expect(publicKeyOf(secret)).To(Equal(publicKey))
			Expect(leafOf(secret)).To(And(HaveField("IsCA", false), HaveField("DNSNames", ConsistOf("device.test")), HaveField("Subject.CommonName", "device")))
		})

		It("keeps a TLS Secret's type, with an empty key", func() {
			request := ns.Request("web").Apply(web)
			first := request.Ready()
			_, publicKey := newCSR("/CN=x")
			reissued(request.Apply(fmt.Sprintf("%s, publicKey: %q", web, publicKey)), first)
			secret := ns.Secret("web")
			Expect(secret.Type).To(Equal(corev1.SecretTypeTLS))
			Expect(secret.Data).To(HaveKeyWithValue("tls.key", BeEmpty()))
			Expect(publicKeyOf(secret)).To(Equal(publicKey))
		})

		It("follows a csrRef as it appears and changes", func() {
			request := ns.Request("device").Apply("issuerRef: {name: root}, csrRef: {kind: ConfigMap, name: csr, key: pem}")
			last := request.Reports(v1.ReasonSourceNotFound, "spec.csrRef", `ConfigMap "csr"`)
			for range 2 {
				csr, publicKey := newCSR("/CN=device.test")
				ns.Apply(fmt.Sprintf("{apiVersion: v1, kind: ConfigMap, metadata: {name: csr}, data: {pem: %q}}", csr))
				last = reissued(request, last)
				Expect(publicKeyOf(ns.Secret("device"))).To(Equal(publicKey))
			}
		})
	})

	It("is Denied by an authority in another namespace", func() {
		other := cluster.NewNamespace()
		other.Request("web").Apply(fmt.Sprintf("issuerRef: {name: root, namespace: %s}, dnsNames: [web.test]", ns.Name)).Reports(v1.ReasonDenied, other.Name, "spec.policy")
		Expect(other.Get(context.Background(), other.Key("web"), &corev1.Secret{})).To(MatchError(ContainSubstring("not found")))
	})
})
