package controllers

import (
	"context"
	"encoding/json"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

var _ = Describe("the API", func() {
	DescribeTable("refuses a bad authority", func(spec, remedy string) {
		Expect(ns.Authority("a").TryApply(spec)).To(MatchError(ContainSubstring(remedy)))
	},
		Entry(nil, "issuerRef: {name: a}, external: {}", "at most one of issuerRef, import and external"),
		Entry(nil, "import: {secretName: a}, subject: CN=a", "remove subject"),
		Entry(nil, "external: {}, validity: 1y", "signed elsewhere"),
		Entry(nil, "validity: 1.5y", "like 90d or 1h30m"),
		Entry(nil, "validity: 0s", "at least 1s"),
		Entry(nil, `validity: 1y, notAfter: "2030-01-01T00:00:00Z"`, "keep one of the two"),
		Entry(nil, `notBefore: "2031-01-01T00:00:00Z", notAfter: "2030-01-01T00:00:00Z"`, "later than notBefore"),
		Entry(nil, "notAfter: tomorrow", "a date, a time and a time zone"),
		Entry(nil, "notAfter: 2028-01-01 00:00:00", "a time zone"),
		Entry(nil, "subject: ACME Root", "like CN=web"),
		Entry(nil, "privateKey: {algorithm: RSA-1024}", `"RSA-2048"`),
		Entry(nil, `privateKey: {pkcs11: {uri: "pkcs11:object=a?pin-value=1234", pinSecretRef: {name: a, key: b}}}`, "pinSecretRef"),
		Entry(nil, `serial: {value: "1", randomBytes: 8}`, "not both"),
		Entry(nil, "templates: [{name: server}]", "built-in"),
		Entry(nil, "templates: [{name: a}, {name: a}]", "uplicate"),
		Entry(nil, `templates: [{name: a, serial: {value: "1"}}]`, "cannot share a serial"),
		Entry(nil, "policy: [{dnsNames: [a.test]}]", "exactly one of namespaces and namespaceSelector"),
		Entry(nil, `policy: [{namespaces: ["*"]}]`, "spec.policy[0].namespaces[0]"),
		Entry(nil, "policy: [{namespaces: [a], ipRanges: [10.0.0.1]}]", "cidr"),
		Entry(nil, "issuerRef: {name: a, namespace: A/b}", "one namespace's name"),
		Entry(nil, "trust: {namespaceSelector: {}}", "say where the copies go"),
		Entry(nil, "additionalRoots: [{}]", "exactly one of authorityRef, configMapRef, secretRef and pem"),
		Entry(nil, "additionalRoots: [{authorityRef: {name: b}, pem: x}]", "an entry of its own"),
		Entry(nil, "additionalRoots: [{pem: x}, {configMapRef: {name: b}, secretRef: {name: b}}]", "spec.additionalRoots[1]"),
		Entry(nil, "revocation: {url: pki.test}", "like http://"),
		Entry(nil, "revoke: [{serial: '1', reason: stolen}]", "keyCompromise"),
	)

	DescribeTable("refuses a bad request", func(spec, remedy string) {
		Expect(ns.Request("a").TryApply(spec)).To(MatchError(ContainSubstring(remedy)))
	},
		Entry(nil, "", "exactly one of issuerRef and selfSigned"),
		Entry(nil, web+", selfSigned: true", "exactly one of issuerRef and selfSigned"),
		Entry(nil, "issuerRef: {name: system/root}, dnsNames: [a.test]", "no namespace in front"),
		Entry(nil, web+", csr: x, privateKey: {}", "at most one of privateKey, csr"),
		Entry(nil, "selfSigned: true, csr: x", "needs the private key"),
		Entry(nil, "selfSigned: true, dnsNames: [10.0.0.1]", "move it to ipAddresses"),
		Entry(nil, `selfSigned: true, dnsNames: ["https://a.test"]`, "move it to uris"),
		Entry(nil, "selfSigned: true, ipAddresses: [web.test]", "goes in dnsNames"),
		Entry(nil, "selfSigned: true, emailAddresses: [ops]", "like ops@"),
		Entry(nil, "selfSigned: true, uris: [web]", "absolute URI"),
		Entry(nil, "issuerRef: {name: root}", "set subject"),
		Entry(nil, web+", secretName: Web_TLS", "lower-case"),
		Entry(nil, web+", privateKey: {algorithm: Ed25519, encoding: PKCS1}", "only as PKCS8"),
		Entry(nil, web+", dnsName: a.test", "dnsName"),
	)

	It("refuses an edit that would leave a key behind or change its hash", func() {
		ns.Authority("root").Apply("").Apply("secretName: root")
		Expect(ns.Authority("root").TryApply("secretName: other")).To(MatchError(ContainSubstring("secretName cannot change")))
		ns.HMACKey("hooks").Apply("secretName: one").Apply("secretName: one, hash: sha256")
		Expect(ns.HMACKey("hooks").TryApply("")).To(MatchError(ContainSubstring("secretName cannot change")))
		Expect(ns.HMACKey("hooks").TryApply("secretName: one, hash: sha1")).To(MatchError(ContainSubstring("hash cannot change")))
	})

	It("shows a new object as not yet observed", func() {
		key := &v1.HMACKey{}
		key.Namespace, key.Name = ns.Name, "hooks"
		Expect(ns.Create(context.Background(), key, client.DryRunAll)).To(Succeed())
		Expect(key.Status.ObservedGeneration).To(BeEquivalentTo(-1))
	})

	It("lists all three kinds by category and by short name", func() {
		ns.Authority("root").Apply("")
		ns.Request("web").Apply(web).Ready()
		ns.HMACKey("hooks").Apply("").Ready()
		for _, what := range []string{"certwright", "cwca,cwcr,cwhk"} {
			Expect(plane.Kubectl("", "get", what, "-n", ns.Name)).To(And(
				MatchRegexp(`root +True +\(self-signed\) +root +20\d\d-`), MatchRegexp(`web +True +root +web +20\S+ +Issued`), MatchRegexp(`hooks +True +hooks`)))
		}
	})

	It("describes every field", func() {
		out, err := plane.Kubectl("", "get", "crds", "-o", "json",
			"certificateauthorities.certwright.io", "certificaterequests.certwright.io", "hmackeys.certwright.io")
		Expect(err).NotTo(HaveOccurred())
		var crds apiextensionsv1.CustomResourceDefinitionList
		Expect(json.Unmarshal([]byte(out), &crds)).To(Succeed())
		Expect(crds.Items).To(HaveLen(3))
		var walk func(path string, schema apiextensionsv1.JSONSchemaProps)
		walk = func(path string, schema apiextensionsv1.JSONSchemaProps) {
			if schema.Items != nil {
				schema = *schema.Items.Schema
			}
			for name, field := range schema.Properties {
				if name != "metadata" {
					Expect(strings.TrimSpace(field.Description)).NotTo(BeEmpty(), "%s.%s", path, name)
					walk(path+"."+name, field)
				}
			}
		}
		for _, crd := range crds.Items {
			walk(crd.Name, *crd.Spec.Versions[0].Schema.OpenAPIV3Schema)
		}
	})
})
