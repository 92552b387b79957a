package controllers

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/test/rig/manual"
)

const byRoot = "annotations: {certwright.io/issuer: root}"

func applyService(name, metadata, spec string) {
	GinkgoHelper()
	ns.Apply(fmt.Sprintf("{apiVersion: v1, kind: Service, metadata: {name: %s, %s}, spec: {ports: [{port: 443}], %s}}", name, metadata, spec))
}

func applyIngress(name, metadata, tls string) {
	GinkgoHelper()
	ns.Apply(fmt.Sprintf("{apiVersion: networking.k8s.io/v1, kind: Ingress, metadata: {name: %s, %s},"+
		" spec: {defaultBackend: {service: {name: web, port: {number: 443}}}, tls: [%s]}}", name, metadata, tls))
}

func requestNames() (names []string) {
	GinkgoHelper()
	var list v1.CertificateRequestList
	Expect(ns.List(context.Background(), &list, client.InNamespace(ns.Name))).To(Succeed())
	for _, request := range list.Items {
		names = append(names, request.Name)
	}
	return names
}

// expectHosts waits until a Secret's certificate is for some hosts.
func expectHosts(secret string, hosts ...string) {
	GinkgoHelper()
	Eventually(func(g Gomega) {
		var stored corev1.Secret
		g.Expect(ns.Get(context.Background(), ns.Key(secret), &stored)).To(Succeed())
		g.Expect(cert.Parse(stored.Data["tls.crt"])).To(HaveField("DNSNames", ConsistOf(hosts)))
	}).Should(Succeed(), secret)
}

// expectWarning waits for one on an object such as "ingress/web".
func expectWarning(object, reason string, message types.GomegaMatcher) {
	GinkgoHelper()
	Eventually(kubectl).WithArguments("", "events", "--namespace", ns.Name, "--for", object, "--types=Warning", "--output",
		fmt.Sprintf(`jsonpath={.items[?(@.reason==%q)].message}`, reason)).Should(message)
}

var _ = Describe("Certificates from annotations", func() {
	BeforeEach(func() { ns.Authority("root").Apply("").Ready() })

	It("follow a Service through its edits, without a write to it, and go with the annotation", func() {
		short := "web." + ns.Name + ".svc"
		applyService("web", byRoot+", labels: {team: a, tier: b, app.kubernetes.io/instance: shop, kustomize.toolkit.fluxcd.io/name: shop}", "")
		expectHosts("web-tls", short, short+".cluster.local")
		request := ns.Request("web-tls").Ready()
		Expect(request.Labels).To(Equal(map[string]string{"team": "a", "tier": "b"}))
		Expect(request.OwnerReferences).To(ConsistOf(And(HaveField("Kind", "Service"), HaveField("Name", "web"), HaveField("Controller", HaveValue(BeTrue())))))

		By("keeping what others set on the request")
		kubectl("", "patch", "cwcr", "web-tls", "--namespace", ns.Name, "--type=merge", "--patch", `{"metadata":{"labels":{"theirs":"c"}},"spec":{"outputs":{"der":true},"dnsNames":["other.test"]}}`)
		applyService("web", "labels: {team: a}, annotations: {certwright.io/issuer: "+ns.Name+"/root, certwright.io/validity: 7d, certwright.io/template: client}", "")
		Eventually(ns.Request("web-tls").Get).Should(And(HaveField("Labels", Equal(map[string]string{"team": "a", "theirs": "c"})), HaveField("Spec", And(
			HaveField("Validity", BeEquivalentTo("7d")), HaveField("Template", "client"), HaveField("Outputs.DER", true), HaveField("DNSNames", ContainElement(short))))))

		By("keeping the request through a typo")
		for annotations, field := range map[string]string{
			"certwright.io/issuer: a/b/c": "certwright.io/issuer", "certwright.io/issuer: root, certwright.io/validity: 3 months": "certwright.io/validity",
			"certwright.io/issuer: root, certwright.io/secret-name: Web_TLS": "certwright.io/secret-name",
			"certwright.io/issuer: root, certwright.io/secretName: web":      "certwright.io/secretName",
		} {
			applyService("web", "annotations: {"+annotations+"}", "")
			expectWarning("service/web", "InvalidSpec", ContainSubstring("metadata.annotations["+field+"]"))
			Expect(ns.Request("web-tls").Get().UID).To(Equal(request.UID))
		}

		applyService("web", "annotations: {certwright.io/issuer: root, certwright.io/validity: 0s}", "")
		expectWarning("service/web", "InvalidSpec", ContainSubstring("certwright.io/validity]: it must be at least 1s"))

		By("keeping it until the Secret in its place has a certificate")
		ns.PutSecret("taken", map[string][]byte{"a": nil})
		for annotations, words := range map[string]string{
			"certwright.io/secret-name: root": "CertificateAuthority/root", "certwright.io/secret-name: taken": "someone else",
		} {
			applyService("web", "annotations: {certwright.io/issuer: root, "+annotations+"}", "")
			expectWarning("service/web", "SecretConflict", ContainSubstring(words))
			Expect(ns.Request("web-tls").Get().UID).To(Equal(request.UID))
		}
		applyService("web", "annotations: {certwright.io/issuer: root, certwright.io/secret-name: renamed}", "")
		Eventually(requestNames).Should(ConsistOf("renamed"))
		applyService("web", "", "")
		Eventually(requestNames).Should(BeEmpty())
		Expect(wire.writesIn(ns.Name)).NotTo(ContainElement(ContainSubstring("services")))
	})

	DescribeTable("get every name of a Service from the manual's policy", func(page string) {
		blocks, err := manual.Blocks(filepath.Join(plane.Root, page), "yaml")
		Expect(err).NotTo(HaveOccurred())
		var patterns []string
		for _, b := range blocks {
			for line := range strings.Lines(b.Text) {
				if strings.Contains(line, "dnsNames") && strings.Contains(line, "{namespace}") {
					patterns = append(patterns, strings.TrimSpace(line))
				}
			}
		}
		Expect(patterns).NotTo(BeEmpty())
		for i, pattern := range patterns {
			pki, name := cluster.NewNamespace(), fmt.Sprint("db", i)
			pki.Authority("shared").Apply("policy: [{namespaceSelector: {}, " + pattern + "}]")
			applyService(name, "annotations: {certwright.io/issuer: "+pki.Name+"/shared}", "clusterIP: None")
			short := name + "." + ns.Name + ".svc"
			expectHosts(name+"-tls", short, short+".cluster.local", "*."+short, "*."+short+".cluster.local")
		}
	}, EntryDescription("in %s"), Entry(nil, "docs/policy.md"), Entry(nil, "docs/install.md"), Entry(nil, "docs/cluster-signer.md"), Entry(nil, "docs/recipes.md"))

	It("give an Ingress one for each Secret, and say on it what is wrong", func() {
		applyIngress("web", byRoot, "{secretName: a, hosts: [a.test, '*.a.test']}, {secretName: b, hosts: [b.test]}, {secretName: a, hosts: [c.test, a.test]}, {hosts: [default.test]}")
		expectHosts("a", "a.test", "*.a.test", "c.test")
		expectHosts("b", "b.test")

		applyIngress("web", byRoot, "{secretName: a}")
		expectWarning("ingress/web", "InvalidSpec", ContainSubstring(`spec.tls[0].hosts: Secret "a" is for no host`))
		Eventually(requestNames).Should(ConsistOf("a"))

		pki := cluster.NewNamespace()
		pki.Authority("shared").Apply("policy: [{namespaceSelector: {}, dnsNames: [a.test]}]")
		applyIngress("web", "annotations: {certwright.io/issuer: "+pki.Name+"/shared}", "{secretName: a, hosts: [bank.test]}")
		expectWarning("ingress/web", "Denied", ContainSubstring(`CertificateRequest a: spec.dnsNames[0]: "bank.test" is not allowed`))
	})

	It("never take a request or a Secret that is someone else's, and have it once it is free", func() {
		byHand := ns.Request("by-hand").Apply("issuerRef: {name: root}, dnsNames: [theirs.test], secretName: theirs").Ready()
		ns.PutSecret("bought", map[string][]byte{"tls.key": []byte("theirs")})
		applyIngress("first", byRoot, "{secretName: shared, hosts: [first.test]}")
		expectHosts("shared", "first.test")
		var tls []string
		for _, name := range []string{"by-hand", "theirs", "root", "bought", "shared"} {
			tls = append(tls, "{hosts: [second.test], secretName: "+name+"}")
		}
		applyIngress("second", byRoot, strings.Join(tls, ", "))
		expectWarning("ingress/second", "SecretConflict", And(
			ContainSubstring(`spec.tls[0].secretName: CertificateRequest "by-hand" exists and belongs to someone else`),
			ContainSubstring(`Secret "theirs" is that of CertificateRequest/by-hand`), ContainSubstring(`Secret "root" is that of CertificateAuthority/root`),
			ContainSubstring(`Secret "bought" exists and belongs to someone else`), ContainSubstring(`"shared" exists and belongs to Ingress/first`)))
		Expect(ns.Request("by-hand").Get().ResourceVersion).To(Equal(byHand.ResourceVersion))
		Expect(ns.Secret("bought").Data).To(Equal(map[string][]byte{"tls.key": []byte("theirs")}))
		expectHosts("shared", "first.test")

		applyIngress("first", "", "{secretName: shared, hosts: [first.test]}")
		expectHosts("shared", "second.test")
		applyIngress("second", "", "")
		Eventually(requestNames).Should(ConsistOf("by-hand"))
	})

	It("are found again after a restore, made up for after a stop, and left alone if they are copies", func() {
		applyIngress("restored", byRoot, "{secretName: restored, hosts: [a.test]}")
		applyIngress("dropped", byRoot, "{secretName: dropped, hosts: [a.test]}")
		serial, copied := ns.Request("restored").Ready().Status.Serial, ns.Request("dropped").Ready()
		whileStopped(func() {
			ns.Remove(&networkingv1.Ingress{}, "restored")
			applyIngress("restored", byRoot, "{secretName: restored, hosts: [a.test]}")
			applyIngress("dropped", "", "{secretName: dropped, hosts: [a.test]}")
			copied.Name, copied.Spec.SecretName, copied.ResourceVersion = "copy", "copy", ""
			Expect(ns.Create(context.Background(), copied)).To(Succeed())
			wire.reset()
			applyService("unannotated", "", "")
		})
		Eventually(requestNames).Should(ConsistOf("restored", "copy"))
		uid := kubectl("", "get", "ingress", "restored", "--namespace", ns.Name, "--output=jsonpath={.metadata.uid}")
		Eventually(ns.Request("restored").Get).Should(And(HaveField("OwnerReferences", ConsistOf(HaveField("UID", BeEquivalentTo(uid)))), HaveField("Status.Serial", serial)))

		By("reading nothing of a Service that asks for nothing")
		applyService("unannotated", "labels: {a: b}", "")
		applyService("later", byRoot, "")
		ns.Request("later-tls").Ready()
		Expect(wire.readsIn(ns.Name)).To(And(ContainElement("services/later"), Not(ContainElement("services/unannotated"))))
	})

	It("serve Gateways and ListenerSets, whose CRDs come after the operator has started", func() {
		Expect(plane.InstallGatewayAPI()).To(Succeed())
		listeners := strings.ReplaceAll(`[{name: http, port: 80, protocol: HTTP, hostname: plain.test},
  {name: a, port: 443, protocol: HTTPS, hostname: a.test, tls: {certificateRefs: [{name: KIND}]}},
  {name: b, port: 444, protocol: TLS, hostname: "*.b.test", tls: {mode: Terminate, certificateRefs: [{name: KIND, namespace: NS}, {name: KIND-b}]}},
  {name: any, port: 445, protocol: HTTPS, tls: {certificateRefs: [{name: KIND}]}},
  {name: far, port: 446, protocol: HTTPS, hostname: far.test, tls: {certificateRefs: [{name: far, namespace: default}, {name: odd, kind: Vault, group: acme.test}]}},
  {name: through, port: 447, protocol: TLS, hostname: through.test, tls: {mode: Passthrough, certificateRefs: [{name: through}]}}]`, "NS", ns.Name)
		apply := func(kind, metadata, spec string) {
			manifest := fmt.Sprintf("{apiVersion: gateway.networking.k8s.io/v1, kind: %s, metadata: {name: web, %s}, spec: {%s, listeners: %s}}",
				kind, metadata, spec, strings.ReplaceAll(listeners, "KIND", strings.ToLower(kind)))
			Eventually(ns.TryApply).WithArguments(manifest).Should(Succeed())
		}
		apply("Gateway", byRoot, "gatewayClassName: any")
		apply("ListenerSet", byRoot, "parentRef: {name: web}")
		for _, secret := range []string{"gateway", "listenerset"} {
			expectHosts(secret, "a.test", "*.b.test")
			expectHosts(secret+"-b", "*.b.test")
		}
		Expect(requestNames()).To(HaveLen(4))
		apply("Gateway", "", "gatewayClassName: any")
		Eventually(requestNames).Should(ConsistOf("listenerset", "listenerset-b"))

		By("following the manual's recipes")
		blocks, err := manual.Blocks(filepath.Join(plane.Root, "docs/recipes.md"), "yaml")
		Expect(err).NotTo(HaveOccurred())
		ns = cluster.Namespace("shop")
		istio, linkerd := cluster.Namespace("istio-system"), cluster.Namespace("linkerd")
		for _, b := range blocks {
			ns.Apply(b.Text)
		}
		DeferCleanup(system.Authority("services").Delete)
		expectHosts("shop-tls", "shop.acme.internal")
		expectHosts("edge-tls", "shop.acme.internal")
		expectHosts("web-tls", "web.shop.svc", "web.shop.svc.cluster.local")
		istio.Request("cacerts").Ready()
		linkerd.Request("linkerd-identity-issuer").Ready()
		var roots corev1.ConfigMap
		Eventually(ns.Get).WithArguments(context.Background(), ns.Key("acme-roots"), &roots).Should(Succeed())
		Eventually(ns.Get).WithArguments(context.Background(), linkerd.Key("linkerd-identity-trust-roots"), &roots).Should(Succeed())
		Expect(roots.Data).To(HaveKeyWithValue("ca-bundle.crt", string(linkerd.Secret("linkerd-identity-issuer").Data["ca.crt"])))
	})
})
