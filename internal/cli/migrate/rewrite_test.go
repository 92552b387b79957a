package migrate

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/resource"
)

type rewritten struct {
	text, notes string
	incomplete  bool
	// ours are as the CRDs admit them.
	ours []resource.Object
}

func rewrite(t *testing.T, input string) (r rewritten) {
	t.Helper()
	g := NewWithT(t)
	passages, err := manifest.Passages(t.Context(), "in", []byte(input))
	g.Expect(err).NotTo(HaveOccurred())
	var documents []manifest.Document
	for _, p := range passages {
		documents = append(documents, p.Documents...)
	}
	result, err := Convert(t.Context(), documents, Options{Namespace: "shop", ClusterResourceNamespace: "pki", TrustNamespace: "pki", Rewrite: true})
	g.Expect(err).NotTo(HaveOccurred())
	text, err := result.Filter(passages)
	g.Expect(err).NotTo(HaveOccurred())
	r.text = string(text)
	for _, e := range result.Entries {
		g.Expect(e.Commands).To(BeEmpty())
		r.incomplete = r.incomplete || e.Incomplete
		for _, note := range e.Notes {
			r.notes += e.Source + ": " + note + "\n"
		}
		if e.Object != nil {
			r.ours = append(r.ours, e.Object)
		}
	}
	return r
}

var serving = object("Certificate", "name: serving, namespace: shop", "secretName: serving-tls, dnsNames: [hook.shop.svc], issuerRef: {name: self}") +
	object("Issuer", "name: self, namespace: shop", "selfSigned: {}")

// hooks is as kustomize and Helm write them. It takes an annotation and a placeholder's line.
const hooks = `---
# Source: chart/templates/hooks.yaml
kind: ValidatingWebhookConfiguration
apiVersion: admissionregistration.k8s.io/v1
metadata:
  name: hooks
  annotations:
    z: "first"   # and a comment
    %s
    a: yes
webhooks:
  - name: b.test
    clientConfig:
%s      service: {name: hook, namespace: shop}
  - name: a.test
    clientConfig:
      url: >-
        https://a.test
`

func TestRewriteChangesOnlyWhatItMust(t *testing.T) {
	const before, after = "# The first line.\nkind: ConfigMap\napiVersion: v1\nmetadata: {name: a, name: twice}\ndata:\n  script: |+\n    ---x\n    kind: Certificate\n\n",
		"---\n# Source: chart/templates/empty.yaml\n---\napiVersion: v1\nkind: Pod\nmetadata: &meta {name: b}\nspec: {mode: 0644, big: 12345678901234567890, on: off}\n"
	for _, placeholder := range []string{"", "      caBundle: Cg==\n", "      caBundle: \"\"\n", "      caBundle:\n", "      \"caBundle\": XG4= # none yet\n"} {
		g := NewWithT(t)
		r := rewrite(t, before+serving+fmt.Sprintf(hooks, `"cert-manager.io/inject-ca-from": 'shop/serving'`, placeholder)+after)
		g.Expect(r.notes).To(BeEmpty())
		g.Expect(r.text).To(HavePrefix("---\n" + before + "---\n# From Certificate shop/serving.\napiVersion: certwright.io/v1\n"))
		g.Expect(r.text).To(HaveSuffix("validity: 90d\n" + fmt.Sprintf(hooks, "certwright.io/inject-ca-from: shop/serving", "") + after))
		g.Expect(rewrite(t, r.text).text).To(Equal(r.text), "a second pass")
	}
}

func TestRewriteKeepsACommentOnASeparatorsLine(t *testing.T) {
	const pod = "apiVersion: v1\nkind: Pod\n"
	NewWithT(t).Expect(rewrite(t, "--- # first\n"+pod+"---# second\n"+pod).text).To(Equal("---\n# first\n" + pod + "---\n# second\n" + pod))
}

func TestRewriteTakesFilesAsTheyAreSaved(t *testing.T) {
	const crd = `{"apiVersion": "apiextensions.k8s.io/v1", "kind": "CustomResourceDefinition",
	"metadata": {"name": "a.b.test", "annotations": {"%s\/inject-ca-from": "shop/serving"}}, "spec": {"conversion": {"webhook": {"clientConfig": {%s"url": "x"}}}}}`
	var items []string
	for document := range strings.SplitSeq(strings.TrimPrefix(serving, "---\n"), "---\n") {
		text, _ := yaml.YAMLToJSON([]byte(document))
		items = append(items, string(text))
	}
	asJSON := fmt.Sprintf(crd, "cert-manager.io", `"caBundle": "Cg==", `)
	asFlow := strings.NewReplacer(`\/`, "/", "\n\t", " ").Replace(asJSON)
	want := strings.NewReplacer(`\/`, "/", "\n\t", " ").Replace(fmt.Sprintf(crd, "certwright.io", ""))
	for name, input := range map[string]string{
		"JSON values":            strings.Join(items, "") + asJSON,
		"a list":                 `{"apiVersion": "v1", "kind": "List", "items": [` + strings.Join(append(items, asJSON), ",") + "]}",
		"a comment that touches": serving + "---# next\n" + asFlow,
		"flow style":             serving + "--- " + asFlow,
		"Windows":                "\ufeff" + strings.ReplaceAll(serving+"--- # next\n"+asFlow+"\n...\n", "\n", "\r\n"),
		"a repeated document":    serving + "---\n" + items[1] + "\n---\n" + asFlow,
		"an annotation's alias":  serving + "---\n" + strings.Replace(asFlow, `"annotations":`, `"annotations": &a`, 1),
	} {
		t.Run(name, func(t *testing.T) {
			r := rewrite(t, input)
			documents := strings.Split(r.text, "---\n")
			g := NewWithT(t)
			g.Expect(documents).To(HaveExactElements("", ContainSubstring("selfSigned: true"), MatchYAML(want)))
		})
	}

	r := rewrite(t, "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\ndata:\n  a: |\n    no final newline")
	NewWithT(t).Expect(r.text).To(MatchYAML("{apiVersion: v1, kind: ConfigMap, metadata: {name: a}, data: {a: \"no final newline\\n\"}}"), "as kubectl reads it")

	const odd = `{"apiVersion": "v1", "kind": "ConfigMap", "data": {"<<": "a\u0085b\u007f", "on": "no", "1:20": "0o7", "c": " a\n\tb\n"}, "metadata": {"name": "a"}}`
	NewWithT(t).Expect(yaml.YAMLToJSON([]byte(rewrite(t, odd).text))).To(MatchJSON(odd))
}

func TestRewriteSaysWhereTheInputIsFaulty(t *testing.T) {
	for input, want := range map[string]string{
		serving + "---\nkind: Secret\nstringData:\n\tpassword: hunter2\n": "in: document 3: yaml: line 8: .* line 8 is indented with a tab",
		"kind: Secret\napiVersion: v1\nstringData: {a: *hunter2}":         "in: document 1: .*unknown anchor",
		"kind: Secret\napiVersion: v1\nstringData: {a: {{ hunter2 }}}":    "in: document 1: .*map key",
		"Error: hunter2 is not a chart":                                   "in: document 1: this is not a Kubernetes object",
	} {
		NewWithT(t).Expect(manifest.Passages(t.Context(), "in", []byte(input))).Error().To(MatchError(And(MatchRegexp(want), Not(ContainSubstring("hunter2")))))
	}
}

var issuerChain = object("ClusterIssuer", "name: self", "selfSigned: {}") +
	object("Certificate", "name: root, namespace: pki", "isCA: true, commonName: root, secretName: root-key, issuerRef: {name: self, kind: ClusterIssuer}") +
	object("ClusterIssuer", "name: shared", "ca: {secretName: root-key}") + object("ClusterIssuer", "name: letsencrypt", "acme: {server: x}")

// withoutACME is the hierarchy that can be converted whole.
var withoutACME = issuerChain[:strings.LastIndex(issuerChain, "---")]

func TestRewriteInjection(t *testing.T) {
	unplaced := object("Certificate", "name: unplaced, labels: {app.kubernetes.io/managed-by: Helm}, annotations: {helm.sh/hook: pre-install}",
		"secretName: unplaced, dnsNames: [a.test], issuerRef: {name: self, kind: ClusterIssuer}")
	for annotation, want := range map[string]string{
		"cert-manager.io/inject-ca-from: pki/root":                "certwright.io/inject-ca-from-authority: pki/root",
		"cert-manager.io/inject-ca-from-secret: pki/root-key":     "certwright.io/inject-ca-from-authority: pki/root",
		"cert-manager.io/inject-ca-from-secret: shop/serving-tls": "certwright.io/inject-ca-from: shop/serving",
		"cert-manager.io/inject-ca-from: release/unplaced":        "certwright.io/inject-ca-from: release/unplaced",
	} {
		g := NewWithT(t)
		r := rewrite(t, withoutACME+serving+unplaced+fmt.Sprintf(hooks, annotation, ""))
		g.Expect(r.notes).To(BeEmpty())
		g.Expect(r.text).To(And(HaveSuffix(fmt.Sprintf(hooks, want, "")), Not(ContainSubstring("cert-manager.io")), Not(ContainSubstring("requireExistingKey"))))
		g.Expect(r.ours[2]).To(And(HaveField("Namespace", ""), HaveField("Labels", HaveLen(1)), HaveField("Annotations", HaveLen(1))))
	}
}

func ingress(annotations string) string {
	return "---\n{apiVersion: networking.k8s.io/v1, kind: Ingress, metadata: {name: web, annotations: {" + annotations +
		"}}, spec: {tls: [{secretName: web-tls, hosts: [a.test, '*.b.test']}]}}\n"
}

func TestRewriteNamesWhatStays(t *testing.T) {
	for stays, why := range map[string]string{
		fmt.Sprintf(hooks, "cert-manager.io/inject-ca-from: shop/other", "      caBundle: Cg==\n"):                                                                                    "inject-ca-from]: it stays, since Certificate shop/other is not in the input",
		fmt.Sprintf(hooks, "cert-manager.io/inject-ca-from: $(NAMESPACE)/$(NAME)", ""):                                                                                                "does not have the form",
		fmt.Sprintf(hooks, "cert-manager.io/inject-ca-from-secret: shop/other", ""):                                                                                                   "has the Secret shop/other",
		fmt.Sprintf(hooks, `cert-manager.io/inject-apiserver-ca: "true"`, ""):                                                                                                         "inject-apiserver-ca]: it stays",
		ingress("cert-manager.io/cluster-issuer: letsencrypt"):                                                                                                                        "Ingress shop/web: metadata.annotations[cert-manager.io/cluster-issuer]: it stays, since ClusterIssuer letsencrypt is left out",
		ingress("cert-manager.io/issuer: shared"):                                                                                                                                     "Issuer shop/shared is not in the input",
		ingress("cert-manager.io/issuer: a, cert-manager.io/issuer-group: awspca.cert-manager.io"):                                                                                    "an issuer of the group",
		ingress("cert-manager.io/cluster-issuer: self"):                                                                                                                               "its issuer is self-signed",
		ingress("cert-manager.io/cluster-issuer: shared, cert-manager.io/duration: 90d"):                                                                                              "is not a length of time",
		object("Certificate", "name: odd", "secretName: odd, commonName: x, usages: [odd], issuerRef: {name: shared, kind: ClusterIssuer}"):                                           "whose rotations will not wait for it",
		"---\n{apiVersion: apps/v1, kind: Deployment, metadata: {name: a}, spec: {volumes: [{csi: {driver: csi.cert-manager.io}}]}}\n":                                                "CSI driver",
		"---\n{apiVersion: route.openshift.io/v1, kind: Route, metadata: {name: a, annotations: {cert-manager.io/issuer-name: a}}}\n":                                                 "nothing like it on a Route",
		"---\n{apiVersion: db.test/v1, kind: Database, metadata: {name: a}, spec: {tls: [{issuerConf: {name: shared, kind: ClusterIssuer}}]}}\n":                                      "spec.tls[0].issuerConf: it names ClusterIssuer shared, which stays",
		"---\n{apiVersion: v1, kind: Pod, metadata: {name: a}, spec: {volumes: [{csi: {driver: csi.cert-manager.io, volumeAttributes: {csi.cert-manager.io/issuer-name: self}}}]}}\n": "it names ClusterIssuer self",
		"---\n{apiVersion: certmanager.k8s.io/v1alpha1, kind: Certificate, metadata: {name: a}}\n":                                                                                    "certmanager.k8s.io/v1alpha1 has other fields",
		"---\n{apiVersion: awspca.cert-manager.io/v1beta1, kind: AWSPCAIssuer, metadata: {name: a}}\n":                                                                                "AWSPCAIssuer a: left out",
		fmt.Sprintf(hooks, "certmanager.k8s.io/inject-ca-from: shop/other", ""):                                                                                                       "[certmanager.k8s.io/inject-ca-from]: it stays",
		ingress("kubernetes.io/tls-acme: 'true'"):                                                                                                                                     "it names no issuer",
	} {
		g := NewWithT(t)
		r := rewrite(t, issuerChain+stays)
		g.Expect(r.text).To(HaveSuffix(issuerChain[len(withoutACME):] + stays))
		g.Expect(r.notes).To(ContainSubstring(why))
		g.Expect(rewrite(t, withoutACME+stays).incomplete).To(BeTrue(), why)
		for _, name := range []string{"self", "shared"} {
			isNeeded := strings.Contains(stays, "cluster-issuer: "+name) || strings.Contains(stays, "issuer-name: "+name) || strings.Contains(stays, "{name: "+name+", kind: Cluster")
			g.Expect(strings.Contains(r.text, "kind: ClusterIssuer, metadata: {name: "+name)).To(Equal(isNeeded), "%s, for %s", name, why)
		}
	}
}

func TestRewriteIssuerAnnotations(t *testing.T) {
	g := NewWithT(t)
	const gateway = "---\n{apiVersion: gateway.networking.k8s.io/v1beta1, kind: Gateway, metadata: {name: web, namespace: pki, annotations: {%s}}," +
		" spec: {listeners: [{name: a, hostname: edge.test, tls: {certificateRefs: [{name: edge}]}}]}}\n"
	r := rewrite(t, withoutACME+ingress("cert-manager.io/issuer: shared, cert-manager.io/issuer-kind: ClusterIssuer, cert-manager.io/duration: 720h, a: b")+
		fmt.Sprintf(gateway, "cert-manager.io/cluster-issuer: shared"))
	g.Expect(r.notes).To(BeEmpty())
	g.Expect(strings.Split(r.text, "---\n")[2:]).To(HaveExactElements(
		MatchYAML(ingress("certwright.io/issuer: pki/root, certwright.io/validity: 30d, a: b")),
		MatchYAML(fmt.Sprintf(gateway, "certwright.io/issuer: root, certwright.io/validity: 90d"))))
	g.Expect(r.ours).To(ConsistOf(HaveField("Spec.Policy", Equal([]v1.PolicyEntry{
		{Namespaces: []string{"shop"}, Templates: []string{"server"}, DNSNames: []string{"a.test", "*.b.test"}, MaxValidity: "30d"}}))))

	r = rewrite(t, withoutACME+ingress("cert-manager.io/cluster-issuer: shared, certwright.io/validity: 1y"))
	g.Expect(r.text).To(ContainSubstring("certwright.io/validity: 1y"))
	g.Expect(r.ours).To(ConsistOf(HaveField("Spec.Policy", ConsistOf(HaveField("MaxValidity", v1.Duration("1y"))))))

	r = rewrite(t, withoutACME+ingress("cert-manager.io/cluster-issuer: shared, cert-manager.io/common-name: a.test"))
	g.Expect(r.incomplete).To(BeTrue())
	g.Expect(r.notes).To(ContainSubstring("[cert-manager.io/common-name]: no annotation of Certwright's says that"))
}

func TestRewriteLeavesOneWriterOfEachSecret(t *testing.T) {
	g := NewWithT(t)
	secret := func(name, more string) string {
		return "---\n{apiVersion: v1, kind: Secret, metadata: {name: " + name + "}, " + more + "}\n"
	}
	annotated := withoutACME + ingress("cert-manager.io/cluster-issuer: shared")
	r := rewrite(t, secret("serving-tls", "data: {tls.crt: '', tls.key: }")+secret("web-tls", "type: Opaque")+secret("other", "data: {}")+serving+annotated)
	g.Expect(r.incomplete).To(BeFalse(), r.notes)
	g.Expect(r.text).To(HavePrefix(secret("other", "data: {}")))
	g.Expect(strings.Count(r.notes, "it is an empty placeholder")).To(Equal(2))

	filled := secret("serving-tls", "stringData: {tls.key: hunter2}")
	r = rewrite(t, filled+serving)
	g.Expect(r.incomplete).To(BeTrue())
	g.Expect(r.text).To(HavePrefix(filled))
	g.Expect(r.notes).To(ContainSubstring("annotate it certwright.io/adopt=CertificateRequest/serving"))

	for name, conflicts := range map[string]bool{"web-tls": false, "web": true} {
		r = rewrite(t, annotated+object("Certificate", "name: "+name, "secretName: web-tls, dnsNames: [a.test], issuerRef: {name: shared, kind: ClusterIssuer}"))
		g.Expect(strings.Contains(r.notes, `writes the Secret "web-tls" too`)).To(Equal(conflicts), r.notes)
		g.Expect(strings.Contains(r.text, v1.IssuerAnnotation)).To(Equal(!conflicts))
	}
}

func TestRewriteWarns(t *testing.T) {
	for input, want := range map[string]string{
		object("Issuer", "name: self", "selfSigned: {}"): "Issuer shop/self: it is removed",
		serving + "---\n{apiVersion: apiregistration.k8s.io/v1, kind: APIService, metadata: {name: a, annotations: {cert-manager.io/inject-ca-from: shop/serving}}, spec: {insecureSkipTLSVerify: true}}": "spec.insecureSkipTLSVerify",
	} {
		NewWithT(t).Expect(rewrite(t, input).notes).To(ContainSubstring(want))
	}
}

func trustBundle(sources, target string) string {
	return "---\n{apiVersion: trust.cert-manager.io/v1alpha1, kind: Bundle, metadata: {name: roots}, spec: {sources: [" + sources + "], target: {" + target + "}}}\n"
}

func TestBundles(t *testing.T) {
	const root = "{secret: {name: root-key, key: tls.crt}}"
	all := &metav1.LabelSelector{}
	for bundle, want := range map[string]v1.Trust{
		trustBundle("{secret: {name: root-key, key: ca.crt}}", "configMap: {key: ca.crt}"): {ConfigMapName: "roots", NamespaceSelector: all},
		trustBundle(root+", {useDefaultCAs: true}", "secret: {key: all.pem}, additionalFormats: {jks: {key: all.jks}, pkcs12: {key: truststore.p12}}, namespaceSelector: {matchLabels: {a: b}}"): {
			SecretName: "roots", PublicRoots: true, PKCS12: true, Files: &v1.FileNames{"all.pem": "bundle.crt", "all.jks": "truststore.p12"},
			NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{"a": "b"}},
		},
	} {
		g := NewWithT(t)
		r := rewrite(t, bundle+withoutACME)
		g.Expect(r.incomplete).To(BeFalse(), r.notes)
		g.Expect(r.text).NotTo(ContainSubstring("cert-manager.io"))
		g.Expect(r.ours).To(ConsistOf(HaveField("Spec.Trust", Equal(&want))))
	}
	for bundle, why := range map[string]string{
		trustBundle(root+", {inLine: x}", "configMap: {key: a}"):                   "spec.sources[1]: trust copies hold the roots of one authority",
		trustBundle("{secret: {name: other, key: ca.crt}}", "configMap: {key: a}"): "spec.sources[0]",
		trustBundle("{useDefaultCAs: true}", "configMap: {key: a}"):                "none of these is one's Secret",
		trustBundle(root+", {useDefaultCAs: true}", "configMap: {key: ca.crt}"):    "files[ca.crt]: Certwright has a file of that name",
	} {
		g := NewWithT(t)
		r := rewrite(t, withoutACME+bundle)
		g.Expect(r.incomplete).To(BeTrue())
		g.Expect(r.notes).To(And(HavePrefix("Bundle roots: left out: "), ContainSubstring(why)))
		g.Expect(r.text).To(And(HaveSuffix(bundle), Not(ContainSubstring("trust:"))))
	}
}

func TestRewriteGivesJKSItsNames(t *testing.T) {
	r := rewrite(t, withoutACME+object("Certificate", "name: web", "secretName: tls, issuerRef: {name: shared, kind: ClusterIssuer},"+
		" otherNames: [{oid: 1.2.3, utf8Value: a}], keystores: {jks: {create: true, passwordSecretRef: {name: p, key: k}}}"))
	g := NewWithT(t)
	g.Expect(r.incomplete).To(BeFalse(), r.notes)
	g.Expect(r.ours[0]).To(HaveField("Spec.Templates", ConsistOf(HaveField("OtherNames", Equal(&v1.OfferedNames{{OID: "1.2.3", UTF8Value: "a"}})))))
	g.Expect(r.ours[1]).To(HaveField("Spec.Outputs", And(
		HaveField("PKCS12.Alias", "certificate"), HaveField("Files", Equal(&v1.FileNames{"keystore.jks": "keystore.p12", "truststore.jks": "truststore.p12"})))))
}

func TestPlainMigrationHasCommandsForTheSame(t *testing.T) {
	made := object("Certificate", "name: web-tls, ownerReferences: [{kind: Ingress, name: web}]", "secretName: web-tls, dnsNames: [a.test], issuerRef: {name: shared, kind: ClusterIssuer}")
	const planted = "---\n{apiVersion: apiregistration.k8s.io/v1, kind: APIService, metadata: {name: 'a;planted', annotations: {cert-manager.io/inject-ca-from: shop/serving}}}\n"
	text, objects := convert(t, withoutACME+serving+made+ingress("cert-manager.io/cluster-issuer: shared")+planted+
		fmt.Sprintf(hooks, "cert-manager.io/inject-ca-from: shop/serving", "      caBundle: Cg==\n")+trustBundle("{secret: {name: root-key, key: ca.crt}}", "configMap: {key: a}"))
	var commands []string
	for line := range strings.Lines(text) {
		if command, ok := strings.CutPrefix(line, "# kubectl annotate --overwrite "); ok {
			commands = append(commands, strings.TrimSpace(command))
		}
	}
	g := NewWithT(t)
	g.Expect(objects).To(HaveExactElements(HaveField("Name", "root"), HaveField("Name", "serving")))
	g.Expect(commands).To(ConsistOf(
		"-n pki secret root-key certwright.io/adopt=CertificateAuthority/root",
		"-n shop secret serving-tls certwright.io/adopt=CertificateRequest/serving",
		"-n shop secret web-tls certwright.io/adopt=CertificateRequest/web-tls",
		"-n shop ingress.networking.k8s.io web cert-manager.io/cluster-issuer- certwright.io/issuer=pki/root certwright.io/validity=90d",
		"validatingwebhookconfiguration.admissionregistration.k8s.io hooks cert-manager.io/inject-ca-from- certwright.io/inject-ca-from=shop/serving",
		"-A configmaps -l trust.cert-manager.io/bundle=roots certwright.io/adopt=CertificateAuthority/root"))
}
