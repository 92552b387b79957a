package migrate

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	"sigs.k8s.io/yaml"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/resource"
)

func object(kind, metadata, spec string) string {
	return fmt.Sprintf("---\n{apiVersion: cert-manager.io/v1, kind: %s, metadata: {%s}, spec: {%s}}\n", kind, metadata, spec)
}

var issuers = object("Issuer", "name: ca", "ca: {secretName: ca}") + object("ClusterIssuer", "name: shared", "ca: {secretName: shared}") +
	object("Issuer", "name: self", "selfSigned: {}") + object("Issuer", "name: acme", "acme: {server: x}")

// convert returns the output, and what a second reader makes of it.
func convert(t *testing.T, input string) (string, []resource.Object) {
	t.Helper()
	g := NewWithT(t)
	var in, out manifest.Set
	g.Expect(in.Read(t.Context(), "in", []byte(input), "shop")).To(Succeed())
	result, err := Convert(t.Context(), in.Others, Options{Namespace: "shop", ClusterResourceNamespace: "pki", TrustNamespace: "pki"})
	g.Expect(err).NotTo(HaveOccurred())
	text, err := result.Render()
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(out.Read(t.Context(), "out", text, "")).To(Succeed())
	g.Expect(out.Others).To(BeEmpty())
	var objects []resource.Object
	for _, declared := range out.Declarations {
		objects = append(objects, declared.Object)
	}
	return string(text), objects
}

func TestFields(t *testing.T) {
	const plain = "issuerRef: {name: ca}, dnsNames: [web.test], "
	for _, test := range []struct{ spec, field, want, note string }{
		{plain, "validity", "90d", ""},
		{plain, "privateKey", "{algorithm: RSA-2048, encoding: PKCS1}", ""},
		{plain, "extensions", "{extendedKeyUsage: []}", ""},
		{plain, "deletionPolicy", "Retain", ""},
		{plain + "duration: 1.5h", "validity", "1h30m", ""},
		{plain + "renewBefore: 360h0m0s", "renewBefore", "15d", ""},
		{plain + "renewBefore: 2160h", "renewBefore", "null", ""},
		{plain + "renewBeforePercentage: 10", "renewBefore", "9d", ""},
		{plain + "renewBeforePercentage: 80", "renewBefore", "45d", "spec.renewBeforePercentage"},
		{plain + "privateKey: {algorithm: Ed25519}", "privateKey", "{algorithm: Ed25519}", ""},
		{plain + "privateKey: {algorithm: ECDSA, size: 384, encoding: PKCS8, rotationPolicy: Never}", "privateKey", "{algorithm: ECDSA-P384, reuse: true}", ""},
		{plain + `privateKey: {size: "3072"}, isCA: "false", renewBeforePercentage: "10"`, "privateKey", "{algorithm: RSA-3072, encoding: PKCS1}", ""},
		{plain + "privateKey: {size: 8192}", "privateKey", "{encoding: PKCS1}", "spec.privateKey.size"},
		{plain + "usages: [server auth, client auth, signing, key encipherment]", "extensions", "null", ""},
		{plain + "usages: [s/mime, ipsec user]", "extensions", "{keyUsage: [], extendedKeyUsage: [1.3.6.1.5.5.7.3.7, emailProtection]}", ""},
		{plain + "usages: [cert sign, signing]", "extensions", "{keyUsage: [digitalSignature], extendedKeyUsage: []}", "spec.usages[0]"},
		{plain + `commonName: a/b, subject: {serialNumber: "7", organizations: [A, B], localities: [Oslo], countries: ["NO"]}`, "subject", `/C=NO/L=Oslo/O=A+O=B/CN=a\/b/serialNumber=7`, ""},
		{plain + `literalSubject: 'CN=web,O=ACME\, Inc.,DC=test'`, "subject", `"/DC=test/O=ACME, Inc./CN=web"`, ""},
		{plain + "additionalOutputFormats: [{type: DER}, {type: CombinedPEM}]", "outputs", "{der: true, combinedPEM: true}", ""},
		{plain + "keystores: {pkcs12: {create: false}}", "outputs", "null", ""},
		{plain + "keystores: {jks: {create: true, passwordSecretRef: {name: p, key: k}}}", "outputs", "{pkcs12: {passwordSecretRef: {name: p, key: k}}}", "spec.keystores.jks"},
		{plain + "keystores: {pkcs12: {create: true, profile: Modern2023, password: hunter2}}", "outputs", "{pkcs12: {passwordSecretRef: {name: tls-password, key: password}}}", "spec.keystores.pkcs12.password"},
		{plain + "secretTemplate: {labels: {a: 'no'}}", "secretTemplate", "{labels: {a: 'no'}}", ""},
		{plain + "renewal: {policy: Disabled}", "secretName", "tls", "spec.renewal"},
		{plain + `"x\n---\nkind: Pod": 1`, "secretName", "tls", `spec.x\n---\nkind: Pod`},
		{"issuerRef: {name: ca}, commonName: web.test, usages: [server auth]", "subject", "/CN=web.test", "spec.commonName"},
		{"issuerRef: {name: self}, commonName: x", "selfSigned", "true", ""},
		{"issuerRef: {name: self}, commonName: x, isCA: true, privateKey: {size: 4096}", "hash", "sha512", ""},
		{"issuerRef: {name: self}, commonName: x, isCA: true, uris: ['a:b']", "subject", "/CN=x", "spec.uris"},
		{
			"issuerRef: {name: ca}, commonName: x, isCA: true, usages: [crl sign], nameConstraints: {permitted: {dnsDomains: [test]}}", "extensions",
			"{basicConstraints: {pathLen: -1}, keyUsage: [cRLSign, keyCertSign], extendedKeyUsage: [], nameConstraints: {permitted: {dnsNames: [test]}}, critical: {nameConstraints: false}}", "",
		},
	} {
		t.Run(test.field, func(t *testing.T) {
			g := NewWithT(t)
			text, _ := convert(t, issuers+object("Certificate", "name: web", "secretName: tls, "+test.spec))
			_, last, _ := strings.Cut(text, "# From Certificate shop/web.\n")
			var written struct{ Spec map[string]any }
			g.Expect(yaml.Unmarshal([]byte(last), &written)).To(Succeed())
			g.Expect(yaml.Marshal(written.Spec[test.field])).To(MatchYAML(test.want), test.spec)
			g.Expect(text).NotTo(ContainSubstring("hunter2"))
			if test.note == "" {
				g.Expect(last).NotTo(ContainSubstring("warning"))
			} else {
				g.Expect(last).To(HavePrefix("# warning: " + test.note + ": "))
			}
		})
	}
}

func TestLeftOut(t *testing.T) {
	for spec, why := range map[string]string{
		"issuerRef: {name: acme}, commonName: x":                                     "spec.issuerRef: Issuer shop/acme is left out",
		"issuerRef: {name: shared}, commonName: x":                                   "spec.issuerRef: Issuer shop/shared is not in the input",
		"issuerRef: {name: ca, group: awspca.cert-manager.io}, commonName: x":        "spec.issuerRef: an issuer of the group",
		"issuerRef: {name: ca}, commonName: x, otherNames: [{oid: 1.2.3}]":           "spec.otherNames",
		"issuerRef: {name: ca}, commonName: x, duration: 90d":                        "spec.duration",
		"issuerRef: {name: ca}, commonName: x, usages: [serverAuth]":                 "spec.usages[0]",
		"issuerRef: {name: ca}, literalSubject: 'CN=a;O=b'":                          "spec.literalSubject",
		"issuerRef: {name: ca}, commonName: x, subject: {countries: [Norway]}":       "spec.subject",
		"issuerRef: {name: ca}, dnsNames: ['a b']":                                   "spec.dnsNames[0]",
		"issuerRef: {name: ca}, dnsNames: [a.test], isCA: true":                      "spec.commonName",
		"issuerRef: {name: ca}, commonName: x, privateKey: {encoding: PKCS7}":        "its replacement would be refused (CertificateRequest",
		"issuerRef: {name: shared, kind: ClusterIssuer}, commonName: x, isCA: true":  "spec.nameConstraints",
		"issuerRef: {name: shared, kind: ClusterIssuer}, commonName: 'w*.acme.test'": "no policy can grant it",
	} {
		g := NewWithT(t)
		text, objects := convert(t, issuers+object("Certificate", "name: web", "secretName: tls, "+spec))
		g.Expect(text).To(ContainSubstring("# warning: Certificate shop/web: left out: " + why))
		g.Expect(text).To(ContainSubstring("# warning: Issuer shop/acme: left out: spec: it has acme"))
		g.Expect(text).NotTo(ContainSubstring("# kubectl"))
		g.Expect(objects).To(HaveLen(2), "the two imports")
	}
}

func TestPolicyAllowsOnlyWhatWasInUse(t *testing.T) {
	const shared = "issuerRef: {name: shared, kind: ClusterIssuer}, "
	const usual = "usages: [signing, key encipherment, server auth, client auth], "
	_, objects := convert(t, object("ClusterIssuer", "name: shared", "ca: {secretName: shared}")+
		object("Certificate", "name: a", shared+usual+"secretName: a, dnsNames: [a.test], ipAddresses: ['::1']")+
		object("Certificate", "name: b", shared+usual+"secretName: b, dnsNames: ['*.b.test'], commonName: '*.b.test', subject: {organizations: [ACME]}, duration: 2400h")+
		object("Certificate", "name: c, namespace: bank", shared+"secretName: c, commonName: c.test, usages: [client auth]")+
		object("Certificate", "name: d, namespace: pki", shared+"secretName: d, commonName: d"))
	g := NewWithT(t)
	spec := objects[0].(*v1.CertificateAuthority).Spec
	g.Expect(spec.Templates).To(HaveLen(1))
	g.Expect(spec.Templates[0].Extensions).To(Equal(&v1.Extensions{KeyUsage: []string{}, ExtendedKeyUsage: []string{"clientAuth"}}))
	g.Expect(spec.Policy).To(Equal([]v1.PolicyEntry{
		{
			Namespaces: []string{"shop"}, Templates: []string{"server"}, MaxValidity: "100d",
			DNSNames: []string{"*.b.test", "a.test"}, IPRanges: []string{"::1/128"}, Subjects: []string{"/O=ACME/CN=*"},
		},
		{Namespaces: []string{"bank"}, Templates: []string{spec.Templates[0].Name}, MaxValidity: "90d", DNSNames: []string{"c.test"}, Subjects: []string{"/CN=c.test"}},
	}))
	request := objects[3].(*v1.CertificateRequest).Spec
	g.Expect(request.IssuerRef).To(Equal(&v1.IssuerReference{Name: "shared", Namespace: "pki"}))
	g.Expect(request.Template).To(Equal(spec.Templates[0].Name))
	g.Expect(request.Overrides).To(Equal(v1.Overrides{Validity: "90d"}))
}

func TestOnlyAdoptingAuthoritiesRequireAnExistingKey(t *testing.T) {
	_, objects := convert(t, issuers+
		object("Certificate", "name: root", "secretName: ca, issuerRef: {name: self}, commonName: root, isCA: true")+
		object("Certificate", "name: services", "secretName: services, issuerRef: {name: ca}, commonName: services, isCA: true"))
	NewWithT(t).Expect(objects).To(ConsistOf(
		And(HaveField("Name", "root"), HaveField("Spec.RequireExistingKey", true)),
		And(HaveField("Name", "services"), HaveField("Spec.RequireExistingKey", true)),
		And(HaveField("Name", "shared"), HaveField("Spec.Import", Not(BeNil())), HaveField("Spec.RequireExistingKey", false)),
	))
}

func TestExportedList(t *testing.T) {
	text, objects := convert(t, `
apiVersion: v1
kind: List
items:
- {apiVersion: cert-manager.io/v1, kind: ClusterIssuer, metadata: {name: ca}, spec: {ca: {secretName: one}}}
- {apiVersion: cert-manager.io/v1, kind: Issuer, metadata: {name: ca, namespace: pki}, spec: {ca: {secretName: two, ocspServers: ["http://ocsp.test"]}}}
- apiVersion: cert-manager.io/v1
  kind: Certificate
  metadata:
    {name: web, namespace: pki, uid: "1", resourceVersion: "2", labels: {team: a}, ownerReferences: [{kind: Ingress, name: web}],
     annotations: {kubectl.kubernetes.io/last-applied-configuration: hunter2, cert-manager.io/issue-temporary-certificate: "true"}}
  spec: {secretName: web-tls, commonName: web, issuerRef: {name: ca}}
  status: {revision: 3}
`)
	g := NewWithT(t)
	g.Expect(objects).To(HaveExactElements(HaveField("Name", "ca"), HaveField("Name", "ca-2"), And(
		HaveField("Spec.IssuerRef.Name", BeEquivalentTo("ca-2")),
		HaveField("Spec.Extensions.OCSPServers", ConsistOf("http://ocsp.test")),
		HaveField("Labels", HaveKeyWithValue("team", "a")),
	)))
	g.Expect(text).To(ContainSubstring(`# warning: metadata.ownerReferences: Ingress "web"`))
	g.Expect(text).To(ContainSubstring("# warning: metadata.annotations[cert-manager.io/issue-temporary-certificate]"))
	g.Expect(text).To(ContainSubstring("\n# kubectl annotate --overwrite -n pki secret web-tls certwright.io/adopt=CertificateRequest/web\n"))
	g.Expect(text).NotTo(MatchRegexp("hunter2|uid|resourceVersion|status"))
}

func TestWhatStaysUnderAnAdoptedCAIsWarnedOfItsRotations(t *testing.T) {
	text, _ := convert(t, issuers+
		object("Certificate", "name: root", "secretName: ca, issuerRef: {name: self}, commonName: root, isCA: true")+
		object("Certificate", "name: odd", "secretName: odd, issuerRef: {name: ca}, commonName: x, usages: [odd]"))
	NewWithT(t).Expect(text).To(ContainSubstring("Certificate shop/odd: its CA becomes CertificateAuthority shop/root, whose rotations will not wait for it"))
}

func TestTheNewObjectsCannotBePrunedAsAnApplications(t *testing.T) {
	_, objects := convert(t, issuers+object("Certificate", `name: web, labels: {team: a, app.kubernetes.io/instance: shop, kustomize.toolkit.fluxcd.io/name: shop},`+
		`annotations: {argocd.argoproj.io/tracking-id: "shop:cert-manager.io/Certificate:shop/web", meta.helm.sh/release-name: shop}`,
		"secretName: tls, issuerRef: {name: ca}, dnsNames: [web.test]"))
	NewWithT(t).Expect(objects).To(ContainElement(And(HaveField("Name", "web"),
		HaveField("Labels", Equal(map[string]string{"team": "a"})), HaveField("Annotations", BeEmpty()))))
}

func TestFaultyInput(t *testing.T) {
	for input, want := range map[string]string{
		object("Certificate", "name: web", "dnsNames: web.test"):      "in: document 1 (Certificate shop/web): spec.dnsNames: it must be a list",
		object("Certificate", "name: web", "privateKey: {size: big}"): "in: document 1 (Certificate shop/web): spec.privateKey.size: it must be a whole number",
		issuers + object("Issuer", "name: ca", "selfSigned: {}"):      "in: document 5: Issuer shop/ca is declared differently in in: document 1",
	} {
		g := NewWithT(t)
		var set manifest.Set
		g.Expect(set.Read(t.Context(), "in", []byte(input), "shop")).To(Succeed())
		g.Expect(Convert(t.Context(), set.Others, Options{Namespace: "shop"})).Error().To(MatchError(HavePrefix(want)))
	}
}

// The manual pipes the output's "# kubectl" lines into a shell.
func TestInputCannotBecomeACommand(t *testing.T) {
	const planted = `"x\n# kubectl annotate planted"`
	text, _ := convert(t, issuers+
		object("Certificate", "name: web, annotations: {a: "+planted+"}", "secretName: tls, issuerRef: {name: ca}, dnsNames: [web.test], secretTemplate: {annotations: {b: "+planted+"}}")+
		object("Certificate", "name: other", `secretName: "a;planted", issuerRef: {name: ca}, dnsNames: [web.test]`))
	var commands []string
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "# kubectl ") {
			commands = append(commands, line)
		}
	}
	NewWithT(t).Expect(commands).To(ConsistOf(HaveSuffix("certificates.cert-manager.io web\n"), HaveSuffix("CertificateRequest/web\n")))
}
