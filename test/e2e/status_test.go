package e2e

import (
	"context"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

var _ = Describe("certwright status", func() {
	var ns clustertest.Namespace
	BeforeEach(func() { ns = cluster.NewNamespace() })

	run := func(kubeconfig string, args ...string) (string, error) {
		binary := filepath.Join(plane.Root, "bin", "certwright")
		output, err := exec.Command(binary, append([]string{"status", "--kubeconfig", kubeconfig}, args...)...).CombinedOutput()
		return strings.ReplaceAll(string(output), ns.Name+"/", "ns/"), err
	}
	status := func() (string, error) { return run(plane.Kubeconfig, "-n", ns.Name) }
	// lines matches consecutive whole lines, in which … is any text.
	lines := func(want ...string) OmegaMatcher {
		return MatchRegexp("(?m)^" + strings.ReplaceAll(regexp.QuoteMeta(strings.Join(want, "\n")), "…", ".*") + "$")
	}

	It("draws who signs what, with expiry and reasons", func() {
		Expect(status()).To(lines("No authorities, requests or HMAC keys were found."))
		ns.Authority("root").Apply("")
		ns.Authority("services").Apply("issuerRef: {name: root}")
		web := ns.Request("web").Apply("issuerRef: {name: services}, dnsNames: [web.test], validity: 90d").Ready()
		ns.Request("services").Apply("issuerRef: {name: root}, dnsNames: [namesake.test], secretName: namesake").Ready()
		ns.Request("orphan").Apply("issuerRef: {name: gone}, dnsNames: [orphan.test]").Reports(v1.ReasonIssuerNotFound)
		key := ns.HMACKey("webhooks").Apply("rotation: {every: 30d}").Ready()

		Eventually(status).Should(lines(
			"NAME … KIND … STATUS … EXPIRES … RENEWS",
			"ns/root … CertificateAuthority  Ready …",
			"├─ ns/services  CertificateAuthority  Ready …",
			"│  └─ ns/web … CertificateRequest … Ready … "+web.Status.NotAfter.UTC().Format(time.DateOnly)+" (in 89d) … in …d",
			"└─ ns/services  CertificateRequest … Ready …",
			"ns/orphan … IssuerNotFound  - … -",
			"    spec.issuerRef…",
			"    issuer: ns/gone, which is not in this listing",
			"ns/webhooks … HMACKey … Ready … in 29d",
			"    key: "+key.Status.KeyID,
			"",
			"5 of 6 ready"))
		Expect(run(plane.Kubeconfig)).To(lines("│  └─ ns/web …"), "every namespace is the default")
	})

	It("shows a rotation's progress, and what it goes on without", func() {
		root := ns.Authority("root").Apply("")
		for _, name := range []string{"frozen", "web"} {
			ns.Request(name).Apply("issuerRef: {name: root}, dnsNames: [web.test]").Ready()
		}
		ns.EditSecret("frozen", func(s *corev1.Secret) { s.Immutable = new(true) })
		DeferCleanup(ns.Request("frozen").Delete)
		key := ns.HMACKey("webhooks").Apply("")
		key.Ready()
		root.Rotate("1")
		key.Rotate("1")
		Eventually(status).WithPolling(250 * time.Millisecond).Should(And(
			lines("│   rotation: Publishing, 1 of 2 dependants moved, waiting for propagation until 2…Z",
				"│   blocked: CertificateRequest ns/frozen: …immutable…"),
			lines("    rotation: Publishing, waiting for propagation until 2…Z")))
	})

	It("shows each member of a circle once", func() {
		for name, issuer := range map[string]string{"a": "c", "b": "c", "c": "b", "self": "self"} {
			ns.Authority(name).Apply("issuerRef: {name: " + issuer + "}")
		}
		output, err := status()
		Expect(output, err).To(And(lines("│   issuer: ns/c, in a circle", "└─ ns/c …"), lines("   └─ ns/a …"), lines("    issuer: ns/self, in a circle")))
		Expect(strings.Count(output, v1.KindCertificateAuthority+"  ")).To(Equal(4))
	})

	It("is not misled by a status that the operator has not kept up", func() {
		web := ns.Request("web").Apply("selfSigned: true, dnsNames: [web.test]").Ready()
		Expect(operator.Stop()).To(Succeed())
		DeferCleanup(startOperator)
		web.Status.NotAfter = new(metav1.NewTime(time.Now().Add(-50 * time.Hour)))
		web.Status.Warnings = []string{"one\n\x1b[2Jtwo %d"}
		Expect(ns.Status().Update(context.Background(), web)).To(Succeed())
		ns.HMACKey("new").Apply("")
		Expect(status()).To(And(
			lines("ns/web … Expired … (2d2h ago) …", `    warning: one\n\x1b[2Jtwo %d`),
			lines("ns/new … Pending …"), lines("0 of 2 ready")))
	})

	It("shows what a user may read, and says what they may not", func() {
		ns.Request("web").Apply("selfSigned: true, dnsNames: [web.test]").Ready()
		ns.Apply(`
{apiVersion: rbac.authorization.k8s.io/v1, kind: Role, metadata: {name: requests},
 rules: [{apiGroups: [certwright.io], resources: [certificaterequests], verbs: [list]}]}
---
{apiVersion: rbac.authorization.k8s.io/v1, kind: RoleBinding, metadata: {name: requests},
 roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: requests}, subjects: [{kind: User, name: tenant}]}`)
		tenant, err := plane.UserKubeconfig("tenant")
		Expect(err).NotTo(HaveOccurred())
		Eventually(run).WithArguments(tenant, "-n", ns.Name).Should(And(lines("ns/web … Ready …"), lines("certwright: left out: certificateauthorities…")))
		output, err := run(tenant)
		Expect(err).To(MatchError("exit status 2"))
		Expect(output).To(ContainSubstring("--namespace"))
	})
})
