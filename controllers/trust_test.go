package controllers

import (
	"context"
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

// label sets a namespace's label "team".
func label(in clustertest.Namespace, value string) {
	GinkgoHelper()
	patch := client.RawPatch(types.MergePatchType, fmt.Appendf(nil, `{"metadata":{"labels":{"team":%q}}}`, value))
	namespace := &corev1.Namespace{}
	namespace.Name = in.Name
	Expect(in.Patch(context.Background(), namespace, patch)).To(Succeed())
}

var _ = Describe("trust copies", func() {
	var (
		name, trust string
		root        clustertest.Handle[*v1.CertificateAuthority]
	)
	// copyIn returns the ConfigMap's data, or nil if there is none.
	copyIn := func(in clustertest.Namespace) func() map[string]string {
		return func() map[string]string {
			var configMap corev1.ConfigMap
			Expect(client.IgnoreNotFound(in.Get(context.Background(), in.Key(name), &configMap))).To(Succeed())
			return configMap.Data
		}
	}
	current := func() map[string]string { return map[string]string{"ca.crt": root.Get().Status.Certificate} }

	BeforeEach(func() {
		name = unique("trust")
		trust = fmt.Sprintf("trust: {configMapName: %s, secretName: %[1]s, namespaceSelector: {matchLabels: {team: %[1]s}}}", name)
		label(ns, name)
		root = system.Authority(unique("root")).Apply(trust + ", " + quick)
		root.Ready()
		Eventually(copyIn(ns)).Should(Equal(current()))
	})

	It("follow namespaces as they are selected and deselected", func() {
		later := cluster.NewNamespace()
		label(later, name)
		Eventually(copyIn(later)).Should(Equal(current()))
		Eventually(func() error { return later.Get(context.Background(), later.Key(name), &corev1.Secret{}) }).Should(Succeed())
		Expect(later.Secret(name).Data).To(Equal(map[string][]byte{"ca.crt": []byte(current()["ca.crt"])}))
		Expect(copyIn(system)()).To(BeNil())

		label(later, "other")
		Eventually(copyIn(later)).Should(BeNil())
		root.Apply("")
		Eventually(copyIn(ns)).Should(BeNil())
		Eventually(func() error { return ns.Get(context.Background(), ns.Key(name), &corev1.Secret{}) }).ShouldNot(Succeed())
	})

	Context("that someone duplicates, marks and all,", func() {
		duplicate := func(to types.NamespacedName, without ...string) {
			GinkgoHelper()
			var original corev1.ConfigMap
			Expect(ns.Get(context.Background(), ns.Key(name), &original)).To(Succeed())
			for _, key := range without {
				delete(original.Annotations, key)
			}
			Expect(ns.Create(context.Background(), &corev1.ConfigMap{Data: original.Data, ObjectMeta: metav1.ObjectMeta{
				Namespace: to.Namespace, Name: to.Name, Labels: original.Labels, Annotations: original.Annotations,
			}})).To(Succeed())
		}
		eventsIn := func(in clustertest.Namespace) (string, error) {
			return plane.Kubectl("", "events", "--namespace", in.Name)
		}

		It("leave the duplicate alone, and say that it follows no rotation", func() {
			other, old := cluster.NewNamespace(), current()
			duplicate(other.Key(name))
			duplicate(ns.Key("renamed"))
			root.Rotate("1")
			Eventually(current).ShouldNot(Equal(old))
			Eventually(copyIn(ns)).Should(Equal(current()))
			Expect(copyIn(other)()).To(Equal(old))
			Eventually(eventsIn).WithArguments(other).Should(MatchRegexp(`Warning +Duplicate +ConfigMap/%s .*follows no rotation`, name))

			By("taking it over once its namespace is selected")
			label(other, name)
			Eventually(copyIn(other)).Should(Equal(current()))
			root.Apply("")
			Eventually(copyIn(other)).Should(BeNil())
			Eventually(copyIn(ns)).Should(BeNil())
			Expect(ns.Get(context.Background(), ns.Key("renamed"), &corev1.ConfigMap{})).To(Succeed())
		})

		It("say why they remove one that cannot be told from a copy", func() {
			other := cluster.NewNamespace()
			duplicate(other.Key(name), "certwright.io/trust-copy-at")
			Eventually(eventsIn).WithArguments(other).Should(MatchRegexp(`Removed +ConfigMap/%s .*spec.trust`, name))
			Expect(copyIn(other)()).To(BeNil())
		})
	})

	It("are repaired when edited, unlabelled or deleted", func() {
		for _, patch := range []string{`{"data":{"ca.crt":"x","extra.crt":"y"}}`, `{"metadata":{"labels":null},"data":{"ca.crt":"x"}}`, `{"metadata":{"annotations":null},"data":{"ca.crt":"x"}}`} {
			_, err := plane.Kubectl("", "patch", "-n", ns.Name, "configmap", name, "--type=merge", "-p", patch)
			Expect(err).NotTo(HaveOccurred())
			Eventually(copyIn(ns)).Should(Equal(current()))
		}
		ns.Remove(&corev1.ConfigMap{}, name)
		Eventually(copyIn(ns)).Should(Equal(current()))
	})

	It("never overwrite someone else's object, which holds no rotation up", func() {
		other := cluster.NewNamespace()
		other.Apply("{apiVersion: v1, kind: ConfigMap, metadata: {name: " + name + "}, data: {theirs: x}}")
		label(other, name)
		Eventually(root.Get).Should(HaveField("Status.Blocked", ConsistOf(And(HaveField("Kind", "ConfigMap"), HaveField("Namespace", other.Name)))))
		old := current()
		root.Rotate("1")
		Eventually(current).ShouldNot(Equal(old))
		Eventually(copyIn(ns)).Should(Equal(current()))
		Expect(copyIn(other)()).To(Equal(map[string]string{"theirs": "x"}))

		other.Remove(&corev1.ConfigMap{}, name)
		Eventually(copyIn(other)).Should(Equal(current()))
		Eventually(root.Get).Should(HaveField("Status.Blocked", BeEmpty()))
	})

	It("take over an object that is handed to them, unless it holds a key", func() {
		other := cluster.NewNamespace()
		metadata := fmt.Sprintf("metadata: {name: %s, annotations: {certwright.io/adopt: CertificateAuthority/%s}}", name, root.Get().Name)
		other.Apply("{apiVersion: v1, kind: ConfigMap, " + metadata + ", data: {ca.crt: x}}\n---\n{apiVersion: v1, kind: Secret, " + metadata + ", stringData: {tls.key: x}}")
		label(other, name)
		Eventually(copyIn(other)).Should(Equal(current()))
		Eventually(root.Get).Should(HaveField("Status.Blocked", ConsistOf(HaveField("Kind", "Secret"))))
		Expect(other.Secret(name).Data).To(HaveKey("tls.key"))
	})

	It("take over an object under a full quota", func() {
		other := cluster.NewNamespace()
		metadata := fmt.Sprintf("metadata: {name: %s, annotations: {certwright.io/adopt: CertificateAuthority/%s}}", name, root.Get().Name)
		other.Apply("{apiVersion: v1, kind: ConfigMap, " + metadata + "}\n---\n{apiVersion: v1, kind: Secret, " + metadata + "}")
		fillQuota(other)
		label(other, name)
		Eventually(copyIn(other)).Should(Equal(current()))
		Eventually(other.Secret).WithArguments(name).Should(HaveField("Data", HaveKey("ca.crt")))
	})

	It("take over a Secret with the files that they are to have, unless one of those is a key", func() {
		root.Apply(fmt.Sprintf("trust: {secretName: %s, namespaceSelector: {matchLabels: {team: %[1]s}}, files: {roots.pem: ca.crt}}", name)).Ready()
		handOver := func(content string) clustertest.Namespace {
			other := cluster.NewNamespace()
			other.Apply(fmt.Sprintf("{apiVersion: v1, kind: Secret, stringData: {roots.pem: %s},"+
				" metadata: {name: %s, annotations: {certwright.io/adopt: CertificateAuthority/%s}}}", content, name, root.Get().Name))
			label(other, name)
			return other
		}
		roots, key := handOver("stale"), handOver("BEGIN PRIVATE KEY")
		Eventually(roots.Secret).WithArguments(name).Should(HaveField("Data", HaveKeyWithValue("roots.pem", BeEquivalentTo(current()["ca.crt"]))))
		Eventually(root.Get).Should(HaveField("Status.Blocked", ConsistOf(HaveField("Namespace", key.Name))))
		Expect(key.Secret(name).Data).To(Equal(map[string][]byte{"roots.pem": []byte("BEGIN PRIVATE KEY")}))
	})

	DescribeTable("neither hold nor miss a rotation when the selector is", func(selector string, follows bool) {
		old := current()
		root.Apply(fmt.Sprintf("trust: {configMapName: %s, namespaceSelector: %s}, %s", name, selector, quick)).Rotate("1")
		Eventually(current).ShouldNot(Equal(old))
		if follows {
			Eventually(copyIn(ns)).Should(Equal(current()))
		}
	},
		Entry("one that matches nothing", "{matchLabels: {team: nobody}}", false),
		Entry("invalid", "{matchExpressions: [{key: team, operator: In}]}", true),
	)

	It("list the one that a broken webhook refuses, and go on with the rest", func() {
		other := cluster.NewNamespace()
		other.Apply(fmt.Sprintf(`{apiVersion: admissionregistration.k8s.io/v1, kind: ValidatingWebhookConfiguration, metadata: {name: %s}, webhooks: [{
			name: broken.acme.test, sideEffects: None, admissionReviewVersions: [v1], clientConfig: {service: {namespace: %[1]s, name: absent}},
			namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: %[1]s}},
			rules: [{operations: [CREATE], apiGroups: [""], apiVersions: [v1], resources: [configmaps]}]}]}`, other.Name))
		Eventually(func() error {
			return other.Create(context.Background(), &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: other.Name, Name: "probe"}}, client.DryRunAll)
		}).Should(MatchError(ContainSubstring("webhook")))
		label(other, name)
		Eventually(root.Get).Should(HaveField("Status.Blocked", ConsistOf(And(HaveField("Kind", "ConfigMap"), HaveField("Namespace", other.Name)))))
		root.Apply(trust).Rotate("1")
		Eventually(root.Get).Should(clustertest.InPhase(v1.Publishing, HaveField("WaitingFor", "propagation"), HaveField("Moved", int32(3)), HaveField("Dependants", int32(4))))
		label(other, "other")
	})

	It("are waited for in Publishing", func() {
		root.Apply(trust).Rotate("1")
		Eventually(root.Get).Should(clustertest.InPhase(v1.Publishing, HaveField("WaitingFor", "propagation"), HaveField("Moved", int32(2))))
		Expect(certificatesIn(copyIn(ns)()["ca.crt"])).To(HaveLen(2))
	})

	It("outlive their authority unless deletionPolicy is Delete", func() {
		want := current()
		root.Delete()
		Consistently(copyIn(ns), "500ms").Should(Equal(want))
		root.Apply(trust + ", deletionPolicy: Delete")
		Eventually(ns.Secret).WithArguments(name).Should(HaveField("Annotations", HaveKeyWithValue("certwright.io/deletion-policy", "Delete")))
		Eventually(plane.Kubectl).WithArguments("", "get", "-n", ns.Name, "configmap", name, "-o", "jsonpath={.metadata.annotations}").Should(ContainSubstring("Delete"))
		whileStopped(root.Delete)
		Eventually(copyIn(ns)).Should(BeNil())
	})

	It("reach other namespaces only from a cluster authority", func() {
		tenant := cluster.NewNamespace()
		tenant.Authority("root").Apply("trust: {configMapName: planted, namespaceSelector: {}}").Reports(v1.ReasonDenied, "--cluster-authority-namespaces")
		expectRest()
		Expect(ns.Get(context.Background(), ns.Key("planted"), &corev1.ConfigMap{})).NotTo(Succeed())
	})
})
