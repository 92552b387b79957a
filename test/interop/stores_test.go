package interop

import (
	"context"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/test/rig/clustertest"
)

// javaClient calls a port, and returns what it prints.
func javaClient(dir, port string, properties ...string) (string, error) {
	GinkgoHelper()
	command := []string{"java", "-XX:TieredStopAtLevel=1"}
	for _, property := range properties {
		command = append(command, "-Djavax.net.ssl."+property)
	}
	return run(dir, "", append(command, filepath.Join(plane.Root, "test", "interop", "testdata", "Client.java"), port)...)
}

// trustCopy waits for a ConfigMap to have a number of our roots, and returns it as a volume has it.
func trustCopy(ns clustertest.Namespace, roots int) *corev1.Secret {
	GinkgoHelper()
	var configMap corev1.ConfigMap
	Eventually(func(g Gomega) {
		g.Expect(ns.Get(context.Background(), ns.Key("trust"), &configMap)).To(Succeed())
		g.Expect(certificates([]byte(configMap.Data["ca.crt"]))).To(HaveLen(roots))
	}).Should(Succeed())
	files := &corev1.Secret{ObjectMeta: configMap.ObjectMeta, Data: configMap.BinaryData}
	for name, text := range configMap.Data {
		files.Data[name] = []byte(text)
	}
	return files
}

var _ = Describe("Stores for Java", func() {
	const client = `issuerRef: {name: root}, template: client, subject: CN=alice,
 otherNames: [{oid: 1.3.6.1.4.1.311.20.2.3, utf8Value: zoe@acme.test}],
 outputs: {files: {client.p12: keystore.p12}, pkcs12: {passwordSecretRef: {name: password, key: password}, alias: `
	var ns clustertest.Namespace

	BeforeEach(func() {
		ns = cluster.NewNamespace()
		ns.PutSecret("password", map[string][]byte{"password": []byte("changeit")})
		ns.Authority("root").Apply("trust: {configMapName: trust, secretName: trust, pkcs12: true, publicRoots: true, files: {cacerts: truststore.p12}}")
		ns.Request("client").Apply(client + "user}}").Ready()
	})

	It("open with no password, hold both roots of a rotation and the public ones, and serve a handshake", func() {
		ns.Request("server").Apply("issuerRef: {name: root}, ipAddresses: [127.0.0.1]").Ready()
		ns.Authority("root").Rotate("1")
		trust := trustCopy(ns, 2)
		Eventually(ns.Secret).WithArguments("trust").Should(HaveField("Data", Equal(trust.Data)))
		dir := mount(trust)
		listed, err := run(dir, "\n", "keytool", "-list", "-rfc", "-keystore", "cacerts")
		Expect(err).NotTo(HaveOccurred(), listed)
		roots := certificates(trust.Data["bundle.crt"])
		Expect(roots).To(ContainElement(HaveField("Subject.CommonName", "ISRG Root X1")))
		Expect(roots[:2]).To(Equal(certificates(trust.Data["ca.crt"])))
		Expect(strings.Count(listed, "trustedCertEntry")).To(Equal(len(roots)))
		Expect(certificates([]byte(listed))).To(ContainElements(roots[:2]))

		port, keyStore := serve(ns.Secret("server")), "keyStore="+filepath.Join(mount(ns.Secret("client")), "client.p12")
		Expect(javaClient(dir, port, keyStore, "keyStorePassword=changeit", "trustStore=cacerts")).To(ContainSubstring("hello, alice"))
		// Many images pass the password of the JDK's own store, whatever the store.
		Expect(javaClient(dir, port, keyStore, "keyStorePassword=changeit", "trustStore=cacerts", "trustStorePassword=changeit")).To(ContainSubstring("hello, alice"))
		refusal, _ := javaClient(dir, port, keyStore, "keyStorePassword=changeit")
		Expect(refusal).To(ContainSubstring("PKIX path building failed"))

		By("restarting the operator, which rewrites neither store")
		before := ns.Secret("client").ResourceVersion
		Expect(operator.Stop()).To(Succeed())
		startOperator()
		ns.Request("client").Apply(client + "user}}, renewBefore: 30d").Ready()
		Eventually(ns.Authority("root").Get).Should(HaveField("Status.Rotation.WaitingFor", "propagation"))
		Expect(ns.Secret("client").ResourceVersion).To(Equal(before))
		Expect(trustCopy(ns, 2).ResourceVersion).To(Equal(trust.ResourceVersion))
	})

	It("name the key as asked, with the same certificate", func() {
		aliases := func() string {
			return output(mount(ns.Secret("client")), "keytool -list -v -storepass changeit -keystore client.p12")
		}
		before := ns.Secret("client")
		Expect(aliases()).To(And(ContainSubstring("Alias name: user\n"), ContainSubstring("PrivateKeyEntry")))
		Expect(output(mount(before), "keytool -list -storetype JKS -storepass changeit -keystore client.p12")).To(ContainSubstring("user, "), "what migrate relies on")
		Expect(output(mount(before), "openssl pkcs12 -nocerts -noenc -passin pass:changeit -in keystore.p12")).To(ContainSubstring("friendlyName: user\n"))
		Expect(output(mount(before), "openssl x509 -noout -ext subjectAltName -in tls.crt")).To(MatchRegexp(`othername: UPN::?zoe@acme.test`))

		ns.Request("client").Apply(client+`"🔑"}}`).Reports("InvalidSpec", "spec.outputs.pkcs12.alias")
		Expect(ns.Secret("client").Data).To(Equal(before.Data))
		ns.Request("client").Apply(client + "tomcat}}").Ready()
		Expect(aliases()).To(ContainSubstring("Alias name: tomcat\n"))
		Expect(ns.Secret("client").Data).To(And(HaveKeyWithValue("tls.crt", before.Data["tls.crt"]), HaveKeyWithValue("truststore.p12", before.Data["truststore.p12"])))
	})
})
