package interop

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"net/url"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

var _ = Describe("Migration from cert-manager", Ordered, func() {
	var security, shop clustertest.Namespace
	var root, services, web, alice, due, webhook, db *certManagerSecret
	var manifests, advice string

	kubectl := func(stdin string, args ...string) {
		GinkgoHelper()
		Expect(plane.Kubectl(stdin, args...)).Error().NotTo(HaveOccurred())
	}
	current := func(s *certManagerSecret) *x509.Certificate { return certificates(s.secret().Data["tls.crt"])[0] }

	// These are the Secrets of testdata/cert-manager.yaml.
	BeforeAll(func() {
		security, shop = cluster.Namespace("security"), cluster.Namespace("shop")
		crls := []string{"http://pki.test/services.crl"}
		root = certManagerSecret{in: security, name: "root", ecdsa: true, age: 100 * day, life: 3650 * day, template: x509.Certificate{
			IsCA: true, Subject: pkix.Name{CommonName: "ACME Root", Organization: []string{"ACME", "ACME, Inc."}, Country: []string{"US"}},
		}}.sign().write("ClusterIssuer", "bootstrap")
		services = certManagerSecret{in: security, name: "services", issuer: root, age: 100 * day, life: 1825 * day, template: x509.Certificate{
			IsCA: true, Subject: pkix.Name{CommonName: "Services", Organization: []string{"ACME"}, Country: []string{"US"}},
		}}.sign().write("", "root")
		web = certManagerSecret{in: shop, name: "web", issuer: services, age: 50 * day, life: 90 * day, template: x509.Certificate{
			DNSNames: []string{"localhost", "*.shop.test"}, CRLDistributionPoints: crls,
		}}.sign().write("ClusterIssuer", "acme-internal")
		alice = certManagerSecret{in: shop, name: "alice", issuer: services, ecdsa: true, age: day, life: 90 * day, template: x509.Certificate{
			Subject: pkix.Name{CommonName: "alice", OrganizationalUnit: []string{"Sales"}}, URIs: []*url.URL{{Scheme: "spiffe", Host: "acme.test", Path: "/alice"}},
			ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}, CRLDistributionPoints: crls,
		}}.sign().write("ClusterIssuer", "acme-internal")
		due = certManagerSecret{in: shop, name: "due", issuer: services, age: 70 * day, life: 90 * day, template: x509.Certificate{
			DNSNames: []string{"due.test"}, CRLDistributionPoints: crls,
		}}.sign().write("ClusterIssuer", "acme-internal")
		webhook = certManagerSecret{in: shop, name: "webhook", age: day, life: 90 * day, template: x509.Certificate{
			Subject: pkix.Name{CommonName: "webhook.test"}, DNSNames: []string{"webhook.test"},
		}}.sign().write("ClusterIssuer", "bootstrap")
		corp := certManagerSecret{ecdsa: true, age: 100 * day, life: 3650 * day, template: x509.Certificate{IsCA: true, Subject: pkix.Name{CommonName: "Corp"}}}.sign()
		shop.PutSecret("corp", map[string][]byte{"tls.crt": corp.data["tls.crt"], "tls.key": corp.data["tls.key"]})
		db = certManagerSecret{in: shop, name: "db", issuer: corp, age: day, life: 90 * day, template: x509.Certificate{DNSNames: []string{"db.test"}}}.sign().write("", "corp")
	})

	It("converts the manifests, and names what it leaves out", func() {
		var stderr strings.Builder
		cmd := exec.Command(filepath.Join(plane.Root, "bin", "certwright"), "migrate", "-f", "testdata/cert-manager.yaml", "--cluster-resource-namespace", "security")
		cmd.Stderr = &stderr
		stdout, err := cmd.Output()
		manifests = string(stdout)
		advice = stderr.String()
		Expect(err).NotTo(HaveOccurred(), advice)
		Expect([]string{manifests, advice}).To(HaveEach(ContainSubstring("warning: ClusterIssuer public: left out: spec: it has acme")))
	})

	It("leaves cert-manager's Secrets alone until they are handed over", func() {
		kubectl(manifests, "apply", "-f", "-")
		for _, s := range []*certManagerSecret{root, services, web, alice, due, webhook, db} {
			Eventually(func() []metav1.Condition {
				if s.template.IsCA {
					return s.in.Authority(s.name).Get().Status.Conditions
				}
				return s.in.Request(s.name).Get().Status.Conditions
			}).Should(ContainElement(HaveField("Reason", BeElementOf(v1.ReasonSecretConflict, v1.ReasonIssuerNotReady))))
			Expect(s.secret().ManagedFields).To(HaveLen(1))
		}
	})

	It("adopts them in place, in any order, with the same keys and certificates", func() {
		for _, line := range slices.Backward(strings.Split(advice, "\n")) {
			if strings.HasPrefix(line, "kubectl annotate ") {
				kubectl("", strings.Fields(line)[1:]...)
			}
		}
		for _, s := range []*certManagerSecret{root, services, web, alice, webhook, db} {
			if s.template.IsCA {
				Expect(s.in.Authority(s.name).Ready().Status.Rotation).To(BeNil())
			} else {
				Expect(s.in.Request(s.name).Ready().Status.RenewalTime.Time).To(BeTemporally("~", s.template.NotAfter.Add(-30*day), 5*day))
			}
			secret := s.secret()
			for key, value := range s.data {
				Expect(string(secret.Data[key])).To(Equal(string(value)), "%s of %s", key, s.name)
			}
			Expect(secret.OwnerReferences).To(BeEmpty(), "the Secret must outlive either owner")
			Expect(secret.Annotations).To(HaveKeyWithValue("cert-manager.io/certificate-name", s.name))
		}
	})

	It("renews the one that is due, by the same CA", func() {
		shop.Request("due").Ready()
		Expect(current(due).NotAfter).To(BeTemporally(">", due.template.NotAfter))
		Expect(current(due).CheckSignatureFrom(services.certificate())).To(Succeed())
	})

	It("rotates the adopted root, into certificates like cert-manager's", func() {
		kubectl("", "patch", "-n", "security", "cwca", "root", "--type=merge", "-p", `{"spec":{"rotation":{"propagation":"1s"}}}`)
		security.Authority("root").Rotate("1")
		Eventually(func() *v1.RotationStatus { return security.Authority("root").Get().Status.Rotation }).Should(And(Not(BeNil()), HaveField("Phase", v1.Retiring)))

		Expect(current(root).PublicKey).NotTo(Equal(root.key.Public()))
		for _, s := range []*certManagerSecret{root, services, web, alice} {
			was := s.certificate()
			is := current(s)
			if s.issuer != nil {
				Expect(is.CheckSignatureFrom(current(s.issuer))).To(Succeed())
			}
			if len(was.Subject.Names) > 0 {
				Expect(is.Subject.Names).To(Equal(was.Subject.Names))
			}
			if s.ecdsa {
				was.KeyUsage &^= x509.KeyUsageKeyEncipherment
			}
			Expect(is).To(And(
				HaveField("KeyUsage", was.KeyUsage), HaveField("ExtKeyUsage", was.ExtKeyUsage), HaveField("MaxPathLen", was.MaxPathLen),
				HaveField("DNSNames", was.DNSNames), HaveField("URIs", was.URIs), HaveField("CRLDistributionPoints", was.CRLDistributionPoints),
				HaveField("PublicKeyAlgorithm", was.PublicKeyAlgorithm), HaveField("SignatureAlgorithm", was.SignatureAlgorithm),
				HaveField("NotAfter", BeTemporally("~", is.NotBefore.Add(s.life), day)),
			), s.name)
		}
		Expect(alice.secret().Data["tls.key"]).To(Equal(alice.data["tls.key"]), "rotationPolicy: Never")
		Expect(string(web.secret().Data["tls.key"])).To(And(HavePrefix("-----BEGIN RSA PRIVATE KEY"), Not(Equal(string(web.data["tls.key"])))))
		Expect(greeting(alice.secret(), serve(web.secret()))).To(ContainSubstring("hello, alice"))
	})

	It("denies a namespace the names that it did not use", func() {
		spec := shop.Request("web").Get().Spec
		shop.Request("other").Apply("issuerRef: {name: services, namespace: security}, dnsNames: [bank.test], template: "+spec.Template).Reports(v1.ReasonDenied, "bank.test")
	})
})
