package interop

import (
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/test/rig/clustertest"
)

var _ = Describe("Outputs", func() {
	const spec = `issuerRef: {name: ca}, dnsNames: [web.test],
 outputs: {combinedPEM: true, der: true, pkcs12: {passwordSecretRef: {name: password, key: password}}}`
	var ns clustertest.Namespace
	var before *corev1.Secret

	// changed waits until the Secret's data has another value under a key.
	changed := func(key string) *corev1.Secret {
		GinkgoHelper()
		Eventually(func() []byte { return ns.Secret("web").Data[key] }).ShouldNot(Equal(before.Data[key]))
		return ns.Secret("web")
	}
	differences := func(after *corev1.Secret) (keys []string) {
		for key, value := range before.Data {
			if string(after.Data[key]) != string(value) {
				keys = append(keys, key)
			}
		}
		return keys
	}

	BeforeEach(func() {
		ns = cluster.NewNamespace()
		ns.PutSecret("password", map[string][]byte{"password": []byte("changeit\n")})
		ns.Authority("root").Apply("")
		ns.Authority("ca").Apply("issuerRef: {name: root}")
		ns.Request("web").Apply(spec).Ready()
		before = ns.Secret("web")
	})

	It("are opened by OpenSSL without its legacy provider, and hold what tls.crt, tls.key and ca.crt do", func() {
		dir := mount(before)
		for store, source := range map[string]string{"keystore.p12": "tls.crt", "truststore.p12": "ca.crt"} {
			text := output(dir, "openssl pkcs12 -info -nokeys -passin pass:changeit -in "+store)
			Expect(text).To(And(ContainSubstring("MAC: sha256"), ContainSubstring("PBES2, PBKDF2, AES-256-CBC"), Not(MatchRegexp("pbeWith"))))
			Expect(certificates([]byte(output(dir, "openssl pkcs12 -nokeys -passin pass:changeit -in "+store)))).To(Equal(certificates(before.Data[source])))
		}
		key := output(dir, "openssl pkey -in tls.key")
		Expect(output(dir, "openssl pkcs12 -nocerts -noenc -passin pass:changeit -in keystore.p12")).To(ContainSubstring(key))
		Expect(output(dir, "openssl pkey -inform DER -in key.der")).To(Equal(key))
		Expect(output(dir, "openssl pkey -in tls-combined.pem")).To(Equal(key))
		Expect(certificates(before.Data["tls-combined.pem"])).To(Equal(certificates(before.Data["tls.crt"])))
		Expect(output(dir, "openssl x509 -inform DER -in tls.der")).To(Equal(output(dir, "openssl x509 -in tls.crt")))
	})

	It("follow a new password, with the same certificate", func() {
		ns.PutSecret("password", map[string][]byte{"password": []byte("another")})
		after := changed("keystore.p12")
		Expect(differences(after)).To(ConsistOf("keystore.p12", "truststore.p12"))
		dir := mount(after)
		Expect(output(dir, "keytool -list -v -storepass another -keystore keystore.p12")).To(And(
			ContainSubstring("Alias name: 1\n"), ContainSubstring("PrivateKeyEntry"), ContainSubstring("Certificate chain length: 2")))
		Expect(output(dir, "keytool -list -storepass another -keystore truststore.p12")).To(ContainSubstring("trustedCertEntry"))
		text, err := run(dir, "", "keytool", "-list", "-storepass", "changeit", "-keystore", "keystore.p12")
		Expect(err).To(HaveOccurred())
		Expect(text).To(ContainSubstring("password was incorrect"))
	})

	It("trust both roots during a rotation, with the same certificate", func() {
		ns.Authority("root").Rotate("1")
		after := changed("ca.crt")
		Expect(differences(after)).To(ConsistOf("ca.crt", "truststore.p12"))
		text := output(mount(after), "keytool -list -rfc -storepass changeit -keystore truststore.p12")
		Expect(strings.Count(text, "trustedCertEntry")).To(Equal(2))
		Expect(certificates([]byte(text))).To(ConsistOf(certificates(after.Data["ca.crt"])))
	})

	It("keep their bytes across a restart", func() {
		Expect(operator.Stop()).To(Succeed())
		startOperator()
		// A new generation proves that the new process has reconciled the Secret.
		ns.Request("web").Apply(spec + ", renewBefore: 30d").Ready()
		Expect(ns.Secret("web").ResourceVersion).To(Equal(before.ResourceVersion))
	})

	It("leave others' labels and annotations, through a reissue and a change of secretTemplate", func() {
		ns.Request("web").Apply(spec + ", secretTemplate: {labels: {ours: a}, annotations: {ours: a}}").Ready()
		ns.EditSecret("web", func(s *corev1.Secret) {
			s.Labels["theirs"] = "b"
			s.Annotations["theirs"] = "c"
		})
		ns.Request("web").Apply(spec + ", validity: 30d").Ready()
		after := changed("keystore.p12")
		Expect(after.Labels).To(And(HaveKeyWithValue("theirs", "b"), Not(HaveKey("ours"))))
		Expect(after.Annotations).To(And(HaveKeyWithValue("theirs", "c"), Not(HaveKey("ours"))))
	})
})
