package interop

import (
	"bytes"
	"context"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/manual"
	"certwright.io/certwright/test/rig/needs"
)

// certManagersManifest has what the real one does that matters here: the namespace, the
// controller's Deployment, and CRDs, which in this case take any field.
func certManagersManifest() string {
	manifest := `
{apiVersion: v1, kind: Namespace, metadata: {name: cert-manager}}
---
{apiVersion: apps/v1, kind: Deployment, metadata: {name: cert-manager, namespace: cert-manager}, spec: {selector: {matchLabels: {app: cert-manager}},
  template: {metadata: {labels: {app: cert-manager}}, spec: {containers: [{name: controller, image: none}]}}}}`
	for kind, scope := range map[string]string{"ClusterIssuer": "Cluster", "Issuer": "Namespaced", "Certificate": "Namespaced"} {
		manifest += fmt.Sprintf(`
---
{apiVersion: apiextensions.k8s.io/v1, kind: CustomResourceDefinition, metadata: {name: %[1]ss.cert-manager.io},
  spec: {group: cert-manager.io, scope: %[3]s, names: {kind: %[2]s, plural: %[1]ss},
    versions: [{name: v1, served: true, storage: true, schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}]}}`,
			strings.ToLower(kind), kind, scope)
	}
	return "---" + manifest
}

var _ = It("Following docs/migration.md, up to uninstalling cert-manager, loses no key to the garbage collector", func() {
	needs.Program(GinkgoTB(), "jq")
	needs.Program(GinkgoTB(), plane.ControllerManagerPath())
	kubectl := func(stdin string, args ...string) string {
		GinkgoHelper()
		text, err := plane.Kubectl(stdin, args...)
		Expect(err).NotTo(HaveOccurred())
		return text
	}
	dir := GinkgoT().TempDir()
	// follow runs the block that has some text, with each old name replaced by a new one.
	follow := func(text string, names ...string) {
		GinkgoHelper()
		commands, err := manual.Find(filepath.Join(plane.Root, "docs/migration.md"), "sh", text)
		Expect(err).NotTo(HaveOccurred())
		cmd := plane.Shell(plane.Kubeconfig, strings.NewReplacer(names...).Replace(commands))
		cmd.Dir = dir
		clustertest.Output(cmd)
		cluster.AwaitCollector()
	}

	const inGit = "test/interop/testdata/guide.yaml"
	theirs, bank, system := cluster.Namespace("cert-manager"), cluster.Namespace("bank"), cluster.Namespace("certwright-system")
	kubectl(certManagersManifest(), "apply", "-f", "-")
	kubectl("", "wait", "--for=condition=Established", "crds", "--all")
	kubectl("", "apply", "-f", inGit)
	issue := func(s certManagerSecret) *certManagerSecret {
		s.ecdsa, s.age = true, day
		s.owner = types.UID(kubectl("", "get", "certificates.cert-manager.io", s.name, "--namespace", s.in.Name, "--output=jsonpath={.metadata.uid}"))
		return s.sign().write("ClusterIssuer", "")
	}
	ca := func(in clustertest.Namespace, name, subject string) certManagerSecret {
		return certManagerSecret{in: in, name: name, ecdsa: true, life: 3650 * day, template: x509.Certificate{IsCA: true, Subject: pkix.Name{CommonName: subject}}}
	}
	root, team, pruned := issue(ca(theirs, "root", "Root")), issue(ca(bank, "team", "Team")), issue(ca(bank, "pruned", "Pruned"))
	web := issue(certManagerSecret{in: bank, name: "web", issuer: root, life: 90 * day, template: x509.Certificate{DNSNames: []string{"web.test"}}})
	corp := ca(theirs, "corp", "Corp").sign()
	theirs.PutSecret("corp", corp.data)
	stop, err := plane.StartControllers()
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(stop)

	follow("certwright migrate -f")
	follow("kubectl apply -f certwright.yaml")

	By("pruning one Certificate too early, after which its authority waits for the backup")
	kubectl("", "delete", "certificates.cert-manager.io", "pruned", "--namespace", bank.Name)
	bank.Authority("pruned").Reports(v1.ReasonSourceNotFound, "requireExistingKey")
	Expect(bank.Get(context.Background(), bank.Key("pruned-tls"), &corev1.Secret{})).NotTo(Succeed())
	follow(`.metadata.name == "root-tls"`, `"shop"`, `"bank"`, "root-tls", "pruned-tls")

	follow("--replicas=0")
	follow("certwright.yaml | sh")

	By("pruning the rest, and uninstalling cert-manager")
	kubectl("", "delete", "-f", inGit, "--ignore-not-found")
	follow("--replicas=1")
	kubectl(certManagersManifest(), "delete", "-f", "-")
	cluster.AwaitCollector()

	system.Authority("root").Ready()
	bank.Authority("team").Ready()
	bank.Authority("pruned").Ready()
	bank.Request("web").Ready()
	for secret, was := range map[*corev1.Secret]*certManagerSecret{system.Secret("root-tls"): root, team.secret(): team, pruned.secret(): pruned, web.secret(): web} {
		for name, content := range was.data {
			Expect(bytes.Equal(secret.Data[name], content)).To(BeTrue(), "%s of %s has changed", name, was.name)
		}
	}
	Expect(system.Authority("corp").Ready().Status.Certificate).To(BeEquivalentTo(corp.data["tls.crt"]))
})
