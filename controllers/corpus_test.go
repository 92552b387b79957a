package controllers

import (
	"crypto/x509"
	"fmt"
	"net"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/test/rig/testinput"
)

var _ = Describe("a CSR as people bring it", func() {
	// apply brings the file, byte for byte, in a Secret.
	apply := func(name string) []byte {
		data := testinput.Corpus(GinkgoTB(), "csr/"+name)
		ns.Authority("root").Apply("")
		ns.PutSecret("csr", map[string][]byte{"file": data})
		ns.Request("device").Apply("issuerRef: {name: root}, csrRef: {name: csr, key: file}")
		return data
	}
	springfield := WithTransform(cert.Subject, HaveField("String()", "/C=US/ST=NT/L=Springfield/O=ACME Inc."))
	named := func(names ...string) types.GomegaMatcher { return HaveField("DNSNames", ConsistOf(names)) }
	app := And(named("app.example.test"), HaveField("EmailAddresses", ConsistOf("ops@example.test")), HaveField("IPAddresses", ConsistOf(Equal(net.ParseIP("2001:db8::1")))))

	DescribeTable("is issued", func(name string, leaf types.GomegaMatcher, warnings int) {
		request, err := csr.ParseUnverified(apply(name))
		Expect(err).NotTo(HaveOccurred())
		Expect(ns.Request("device").Ready().Status.Warnings).To(HaveLen(warnings))
		secret := ns.Secret("device")
		expectSound(secret)
		Expect(publicKeyOf(secret)).To(Equal(openssl("req", "-in", file(request.PEM()), "-noout", "-pubkey")))
		Expect(leafOf(secret)).To(And(leaf, HaveField("RawSubject", request.Subject().DER()), HaveField("IsCA", false), HaveField("SignatureAlgorithm", x509.ECDSAWithSHA256)))
	},
		EntryDescription("%[1]s"),
		Entry(nil, "x509-rsa.pem", springfield, 0),
		Entry(nil, "x509-rsa.der", springfield, 0),
		Entry(nil, "x509-prime256v1.pem", springfield, 0),
		Entry(nil, "x509-ed25519.pem", springfield, 0),
		Entry(nil, "x509-ed448.pem", springfield, 1),
		Entry(nil, "cfssl-old-label.csr", named("cloudflare.com", "wwwcloudflare.com"), 0),
		Entry(nil, "keytool.csr", named("java.example.test"), 0),
		Entry(nil, "cfssl-text-first.csr", named("cloudflare.com", "www.cloudflare.com"), 0),
		Entry(nil, "windows-utf16.req", app, 0),
		Entry(nil, "bare-base64.txt", app, 0),
		Entry(nil, "kryptos-uri.pem", And(HaveField("DNSNames", HaveLen(2)), HaveField("URIs", HaveLen(1))), 0),
		Entry(nil, "rich-subject.pem", named(), 0),
		Entry(nil, "sha224.pem", named("sha224.example.test"), 0),
		Entry(nil, "rsa-pss.pem", named("pss.example.test"), 0),
		Entry(nil, "md5.pem", named("md5.example.test"), 1),
		Entry(nil, "cfssl-sha1.csr", HaveField("DNSNames", HaveLen(3)), 1),
		Entry(nil, "cfssl-asks-for-ca.csr", named(), 0),
	)

	DescribeTable("is refused with its cause", func(name string, cause ...string) {
		apply(name)
		ns.Request("device").Reports(v1.ReasonInvalidCSR, cause...)
	},
		Entry(nil, "cfssl-rsa1024.csr", "1024", "2048"),
		Entry(nil, "tampered.pem", "signature does not match"),
		Entry(nil, "truncated.pem", "malformed"),
		Entry(nil, "is-a-certificate.pem", "found", "certificate"),
	)

	It("is issued from spec.csr through kubectl", func() {
		ns.Authority("root").Apply("")
		for i, name := range []string{"x509-rsa.pem", "x509-prime256v1.pem", "x509-ed25519.pem", "keytool.csr"} {
			data, object := testinput.Corpus(GinkgoTB(), "csr/"+name), fmt.Sprint("device-", i)
			_, err := plane.Kubectl(fmt.Sprintf("apiVersion: certwright.io/v1\nkind: CertificateRequest\nmetadata: {name: %s}\nspec: {issuerRef: {name: root}, csr: %q}", object, data),
				"apply", "-n", ns.Name, "-f", "-")
			Expect(err).NotTo(HaveOccurred())
			ns.Request(object).Ready()
			Expect(publicKeyOf(ns.Secret(object))).To(Equal(openssl("req", "-in", file(data), "-noout", "-pubkey")))
		}
	})
})
