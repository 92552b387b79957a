package controllers

import (
	"encoding/base64"
	"fmt"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

// An injected is one kind of object with a caBundle.
type injected struct {
	resource, name string
	// manifest takes the name, the annotations, and more for each clientConfig.
	manifest, bundles string
}

const (
	someService = "service: {namespace: default, name: nowhere}"
	someWebhook = "sideEffects: None, admissionReviewVersions: [v1], clientConfig: {" + someService + ", %[3]s}"
)

func webhookConfiguration(kind, name string) injected {
	return injected{strings.ToLower(kind), unique(name),
		"{apiVersion: admissionregistration.k8s.io/v1, kind: " + kind + ", metadata: {name: %[1]s, annotations: {%[2]s}}, " +
			"webhooks: [{name: a.hooks.test, " + someWebhook + "}, {name: b.hooks.test, " + someWebhook + "}]}", "{.webhooks[*].clientConfig.caBundle}"}
}

func crd(conversion string) injected {
	group := unique("group") + ".test"
	return injected{"crd", "things." + group,
		"{apiVersion: apiextensions.k8s.io/v1, kind: CustomResourceDefinition, metadata: {name: %[1]s, annotations: {%[2]s}}, spec: {group: " + group +
			", scope: Cluster, names: {plural: things, kind: Thing}, versions: [{name: v1, served: true, storage: true, schema: {openAPIV3Schema: {type: object}}}], " + conversion + "}}",
		"{.spec.conversion.webhook.clientConfig.caBundle}"}
}

func apiService(name, more string) injected {
	group := unique(name) + ".test"
	return injected{"apiservice", "v1." + group,
		"{apiVersion: apiregistration.k8s.io/v1, kind: APIService, metadata: {name: %[1]s, annotations: {%[2]s}}, " +
			"spec: {group: " + group + ", version: v1, groupPriorityMinimum: 100, versionPriority: 1, " + more + ", %[3]s}}", "{.spec.caBundle}"}
}

func kubectl(stdin string, args ...string) string {
	GinkgoHelper()
	output, err := plane.Kubectl(stdin, args...)
	Expect(err).NotTo(HaveOccurred())
	return output
}

func (i injected) apply(annotations, bundle string, flags ...string) injected {
	GinkgoHelper()
	// Validating would fetch the schemas of an APIService that nothing serves.
	kubectl("---\n"+fmt.Sprintf(i.manifest, i.name, annotations, bundle), append([]string{"apply", "--validate=false", "--filename=-"}, flags...)...)
	return i
}

func (i injected) create(annotations, bundle string, flags ...string) injected {
	GinkgoHelper()
	DeferCleanup(kubectl, "", "delete", i.resource, i.name, "--wait=false")
	return i.apply(annotations, bundle, flags...)
}

func (i injected) get(path string) string {
	GinkgoHelper()
	return kubectl("", "get", i.resource, i.name, "--show-managed-fields", "--output=jsonpath="+path)
}

func (i injected) held() (bundles []string) {
	GinkgoHelper()
	for encoded := range strings.FieldsSeq(i.get(i.bundles)) {
		bundle, err := base64.StdEncoding.DecodeString(encoded)
		Expect(err).NotTo(HaveOccurred())
		bundles = append(bundles, string(bundle))
	}
	return bundles
}

// await waits until it holds the ca.crt of the Secret web.
func (i injected) await() {
	GinkgoHelper()
	Eventually(func(g Gomega) { g.Expect(i.held()).To(HaveEach(string(ns.Secret("web").Data["ca.crt"]))) }).Should(Succeed(), i.name)
}

func (i injected) events() []string { return eventsOf(cluster.Namespace("default"), i.name)() }

func fromRequest(name string) string { return "certwright.io/inject-ca-from: " + ns.Name + "/" + name }

func fromRoot() string { return "certwright.io/inject-ca-from-authority: " + ns.Name + "/root" }

var _ = Describe("injection", func() {
	const conversion = "conversion: {strategy: Webhook, webhook: {conversionReviewVersions: [v1], clientConfig: {" + someService + ", %[3]s}}}"

	It("keeps every kind's bundles equal to ca.crt, through a rotation, and whoever applies them again", func() {
		root := ns.Authority("root").Apply("")
		before := root.Ready()
		ns.Request("web").Apply(web).Ready()
		annotations := map[injected]string{
			webhookConfiguration("MutatingWebhookConfiguration", "mutating"):     fromRequest("web"),
			webhookConfiguration("ValidatingWebhookConfiguration", "validating"): fromRoot(),
			crd(conversion):                   fromRequest("web"),
			apiService("served", someService): fromRoot(),
		}
		for target, annotation := range annotations {
			target.create(annotation, "", "--server-side").await()
			Expect(target.get(`{.metadata.managedFields[?(@.manager=="certwright-inject")].fieldsV1}`)).To(MatchRegexp(`^({"(f:\w+|k:[^}]*})":|,"k:[^}]*}":|{"f:caBundle":{}|})+$`), "it owns only that")
			for _, flag := range []string{"--server-side", "--server-side=false", "--server-side=false"} {
				Expect(target.apply(annotation, "", flag).held()).To(HaveEach(before.Status.Certificate), "no gap")
			}

			By("overwriting that of a " + target.resource)
			other := "caBundle: " + base64.StdEncoding.EncodeToString([]byte(newOfflineRoot("/CN=other").certificate))
			target.apply(annotation, other).await()
		}

		root.Rotate("1")
		Eventually(root.Get).Should(clustertest.InPhase(v1.Publishing, HaveField("WaitingFor", "propagation"), HaveField("Moved", int32(5))))
		for target := range annotations {
			Expect(target.held()).To(HaveEach(WithTransform(certificatesIn[string], HaveLen(2))), "before the propagation starts")
		}
		root.Apply(quick)
		after := rotated(before)
		for target := range annotations {
			Eventually(target.held).Should(HaveEach(after.Status.Certificate))
		}
	})

	It("replaces a placeholder, lets a webhook be dropped, and leaves a bundle whose source has gone", func() {
		const placeholder = "caBundle: Cg=="
		definition := crd(conversion).create(fromRequest("web"), placeholder)
		hooks := webhookConfiguration("ValidatingWebhookConfiguration", "hooks").create(fromRequest("web"), "", "--server-side")
		Eventually(hooks.events).Should(ConsistOf(HavePrefix("Warning SourceNotFound: Every caBundle stays as it is, since there is no CertificateRequest " + ns.Name + "/web")))
		leaf := ns.Request("web").Apply("selfSigned: true, dnsNames: [web.test]")
		certificate := leaf.Ready().Status.Certificate
		definition.await()
		kubectl("", "wait", "--for=condition=Established", "crd", definition.name)
		hooks.await()

		hooks.manifest = strings.Replace(hooks.manifest, "{name: a.hooks.test, "+someWebhook+"}, ", "", 1)
		Expect(hooks.apply(fromRequest("web"), "", "--server-side").held()).To(ConsistOf(certificate))

		leaf.Delete()
		ns.Remove(&corev1.Secret{}, "web")
		Eventually(definition.events).Should(ContainElements(ContainSubstring("Injected"), ContainSubstring("SourceNotFound")))
		expectRest()
		Expect(hooks.held()).To(ConsistOf(certificate))
	})

	It("says on the target what is wrong, and holds no rotation for it", func() {
		root := ns.Authority("root").Apply(quick)
		before := root.Ready()
		ns.PutSecret("theirs", map[string][]byte{"ca.crt": []byte(before.Status.Certificate)})
		ns.Request("thief").Apply(web + ", secretName: theirs").Reports(v1.ReasonSecretConflict)
		hooks := func(name string) injected { return webhookConfiguration("MutatingWebhookConfiguration", name) }
		complaints := map[injected]string{
			apiService("local", "service: null").create(fromRoot(), ""):                                "a local APIService can have no caBundle",
			apiService("insecure", someService+", insecureSkipTLSVerify: true").create(fromRoot(), ""): "spec.insecureSkipTLSVerify",
			crd("%[3]s").create(fromRoot(), ""):                                                        "spec.conversion: there is no webhook",
			hooks("bare").create("certwright.io/inject-ca-from: web", ""):                              "write <namespace>/<name>",
			hooks("both").create(fromRequest("web")+", "+fromRoot(), ""):                               "a caBundle has one source",
			hooks("stolen").create(fromRequest("thief"), ""):                                           "has no ca.crt yet",
		}
		root.Rotate("1")
		Expect(rotated(before)).To(blocking("thief"))
		for target, complaint := range complaints {
			Eventually(target.events).Should(ConsistOf(And(HavePrefix("Warning"), ContainSubstring(complaint))))
			Expect(target.held()).To(BeEmpty())
		}
	})

	It("has a self-signed request publish its next certificate first, and keep the last for a day", func() {
		leaf := ns.Request("web").Apply("selfSigned: true, dnsNames: [web.test]")
		before := leaf.Ready()
		hooks := webhookConfiguration("ValidatingWebhookConfiguration", "hooks").create(fromRequest("web"), "")
		hooks.await()

		leaf.Rotate("1")
		Eventually(hooks.held).Should(HaveEach(WithTransform(certificatesIn[string], HaveLen(2))))
		after := reissued(leaf, before)
		Expect(ns.Secret("web").Data).To(And(HaveKeyWithValue("ca.crt", []byte(after.Status.Certificate+before.Status.Certificate)), HaveLen(3)))
		Expect(eventsOf(ns, "web")()).To(ContainElement(HavePrefix("Normal Publishing")))
		for _, c := range []string{before.Status.Certificate, after.Status.Certificate} {
			Expect(openssl("verify", "-CAfile", file(ns.Secret("web").Data["ca.crt"]), file(c))).To(HaveSuffix(": OK\n"))
		}
		jump(24 * time.Hour)
		Eventually(hooks.held).Should(HaveEach(after.Status.Certificate))
	})
})
