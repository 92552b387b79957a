//go:build pkcs11 && cgo

package controllers

import (
	"fmt"
	"os"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/tokentest"
)

var _ = It("an authority signs with a key in a token, outlasts the token's absence, and rotates to another key", func() {
	hsm := tokentest.New(GinkgoTB())
	token, name := hsm.Token(), unique("hsm")
	for id, algorithm := range map[string]keys.Algorithm{"01": keys.ECDSAP256, "02": keys.RSA2048} {
		key, err := keys.Generate(algorithm)
		Expect(err).NotTo(HaveOccurred())
		hsm.Import(token, "key-"+id, id, key)
	}
	whileStopped(func() { pkcs11Module = hsm.Module })
	DeferCleanup(func() { whileStopped(func() { pkcs11Module = "" }) })
	spec := func(object string) string {
		return fmt.Sprintf(`privateKey: {pkcs11: {uri: "pkcs11:token=%s;object=%s", pinSecretRef: {name: %s, key: pin}}}, revocation: {}, %s`, token, object, name, quick)
	}
	request := func(n string) string { return name + "-" + n }
	leafSpec := "issuerRef: {name: " + name + "-ca}, dnsNames: [web.test]"

	system.PutSecret(name, map[string][]byte{"pin": []byte(tokentest.PIN + "\n")})
	root := system.Authority(name + "-ca").Apply(spec("key-01"))
	DeferCleanup(root.Delete)
	root.Ready()
	Expect(system.Secret(name + "-ca").Data["tls.key"]).To(BeEmpty())
	first := system.Request(request("first")).Apply(leafSpec).Ready()
	expectSound(system.Secret(request("first")))

	Expect(os.Rename(hsm.Dir, hsm.Dir+".away")).To(Succeed())
	waiting := system.Request(request("second")).Apply(leafSpec)
	waiting.Reports(v1.ReasonIssuerNotReady, "unavailable")
	root.Apply(spec("key-01") + ", renewBefore: 1y").Reports(v1.ReasonKeyUnavailable)
	Expect(os.Rename(hsm.Dir+".away", hsm.Dir)).To(Succeed())
	waiting.Ready()
	root.Ready()

	root.Apply(spec("key-02"))
	reissued(system.Request(request("first")), first)
	Expect(leafOf(system.Secret(request("first"))).SignatureAlgorithm.String()).To(Equal("SHA256-RSA"))
	expectSound(system.Secret(request("first")))

	ns.PutSecret(name, map[string][]byte{"pin": []byte(tokentest.PIN)})
	ns.Authority("tenant").Apply(spec("key-01")).Reports(v1.ReasonDenied, "--cluster-authority-namespaces")
})
