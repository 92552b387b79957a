package migrate

import (
	"fmt"
	"testing"

	. "github.com/onsi/gomega"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/resource"
)

// inTheirNamespace has a CA that cert-manager made, one that it was given, and their users.
var inTheirNamespace = object("ClusterIssuer", "name: self", "selfSigned: {}") +
	object("Certificate", "name: root, namespace: cert-manager", "secretName: root-key, commonName: root, isCA: true, issuerRef: {name: self, kind: ClusterIssuer}") +
	object("ClusterIssuer", "name: shared", "ca: {secretName: root-key}") +
	object("ClusterIssuer", "name: corp", "ca: {secretName: corp-key}") +
	object("Certificate", "name: hook, namespace: cert-manager", "secretName: hook, dnsNames: [hook.test], issuerRef: {name: shared, kind: ClusterIssuer}") +
	ingress("cert-manager.io/cluster-issuer: shared") + fmt.Sprintf(hooks, "cert-manager.io/inject-ca-from: cert-manager/root", "") +
	trustBundle("{secret: {name: root-key, key: ca.crt}}", "configMap: {key: a}")

func convertInto(t *testing.T, authorityNamespace, input string) (Result, error) {
	t.Helper()
	var in manifest.Set
	NewWithT(t).Expect(in.Read(t.Context(), "in", []byte(input), "shop")).To(Succeed())
	return Convert(t.Context(), in.Others, Options{
		Namespace: "shop", ClusterResourceNamespace: "cert-manager", TrustNamespace: "cert-manager", AuthorityNamespace: authorityNamespace,
	})
}

func TestAKeyInCertManagersNamespaceEarnsAWarning(t *testing.T) {
	g := NewWithT(t)
	result, err := convertInto(t, "", inTheirNamespace)
	g.Expect(err).NotTo(HaveOccurred())
	var warned []*Entry
	g.Expect(result.Entries).To(ContainElement(HaveField("Notes", ContainElement(MatchRegexp("uninstalling cert-manager .* --authority-namespace"))), &warned))
	g.Expect(warned).To(ConsistOf(HaveField("Source", "Certificate cert-manager/root"), HaveField("Source", "ClusterIssuer corp")))
}

func TestAuthoritiesMoveWithAllThatNamesThem(t *testing.T) {
	g := NewWithT(t)
	result, err := convertInto(t, "pki", inTheirNamespace+
		object("Certificate", "name: odd, namespace: cert-manager", "secretName: odd, commonName: 'w*.acme.test', issuerRef: {name: shared, kind: ClusterIssuer}"))
	g.Expect(err).NotTo(HaveOccurred())
	var commands []string
	var objects []resource.Object
	for _, e := range result.Entries {
		commands = append(commands, e.Commands...)
		if e.Object != nil {
			objects = append(objects, e.Object)
		}
	}
	g.Expect(objects).To(HaveExactElements(
		And(HaveField("Name", "root"), HaveField("Namespace", "pki"), HaveField("Spec.Trust", Not(BeNil())),
			HaveField("Spec.Policy", ConsistOf(HaveField("Namespaces", ConsistOf("shop")), HaveField("Namespaces", ConsistOf("cert-manager"))))),
		And(HaveField("Name", "corp"), HaveField("Namespace", "pki")),
		And(HaveField("Namespace", "cert-manager"), HaveField("Spec.IssuerRef", Equal(&v1.IssuerReference{Name: "root", Namespace: "pki"}))),
	))
	g.Expect(commands).To(HaveExactElements(
		"kubectl delete --cascade=orphan --ignore-not-found -n cert-manager certificates.cert-manager.io root",
		MatchRegexp(`^kubectl get -n cert-manager secret root-key .* namespace: "pki", annotations: {"certwright.io/adopt": "CertificateAuthority/root"}}' \| kubectl create`),
		MatchRegexp(`^kubectl get -n cert-manager secret corp-key .* namespace: "pki", annotations: {}}' \| kubectl create`),
		HaveSuffix("certificates.cert-manager.io hook"), HaveSuffix("-n cert-manager secret hook certwright.io/adopt=CertificateRequest/hook"),
		ContainSubstring("secret web-tls"), ContainSubstring("certwright.io/issuer=pki/root"),
		HaveSuffix("certwright.io/inject-ca-from-authority=pki/root"),
		"kubectl delete --cascade=orphan --ignore-not-found bundles.trust.cert-manager.io roots", ContainSubstring("-A configmaps"),
	))
}

func TestNoAuthorityMovesOntoAnothersName(t *testing.T) {
	for there, name := range map[string]string{
		object("Certificate", "name: web, namespace: pki", "secretName: root-key, commonName: x, issuerRef: {name: self, kind: ClusterIssuer}"): "secret/root-key",
		object("Issuer", "name: other, namespace: pki", "ca: {secretName: corp-key}"):                                                           "secret/corp-key",
		object("Issuer", "name: root, namespace: pki", "ca: {secretName: other}"):                                                               "certificateauthority/root",
	} {
		NewWithT(t).Expect(convertInto(t, "pki", inTheirNamespace+there)).Error().To(MatchError(ContainSubstring(name)))
	}
}
