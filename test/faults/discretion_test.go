package faults

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/openssltest"
)

// The search itself follows every spec. This one leads into the messages that
// are most tempted to quote.
var _ = It("Keys, passwords and PINs in the wrong place are not repeated", func() {
	ns, t := cluster.Namespace("certwright-system"), GinkgoTB()
	clearAfterwards(ns)
	_, key := newKey()
	file := openssltest.File(t, key)
	ns.PutSecret("words", map[string][]byte{"right": []byte(password), "wrong": []byte(wrongPassword), "pin": []byte(pin), "key": key})
	ns.PutSecret("source", map[string][]byte{
		"tls.crt": []byte(openssltest.Run(t, "req", "-x509", "-key", file, "-subj", "/CN=Corp", "-addext", "keyUsage=keyCertSign,cRLSign")),
		"tls.key": []byte(openssltest.Run(t, "pkcs8", "-topk8", "-in", file, "-passout", "pass:"+password)),
	})
	ns.PutSecret("swapped", map[string][]byte{"tls.crt": key, "tls.key": []byte(password)})

	corp := ns.Authority("corp")
	corp.Apply("import: {secretName: source, passwordSecretRef: {name: words, key: wrong}}").Reports(v1.ReasonInvalidImport)
	corp.Apply("import: {secretName: source, passwordSecretRef: {name: words, key: right}}").Ready()
	ns.Authority("mixed-up").Apply("import: {secretName: swapped}").Reports(v1.ReasonInvalidImport)
	ns.Authority("token").Apply("privateKey: {pkcs11: {uri: 'pkcs11:token=a;object=b', pinSecretRef: {name: words, key: pin}}}").Reports(v1.ReasonInvalidSpec)
	ns.HMACKey("imported").Apply("import: {secretName: words, key: right}").Ready()
	for i, spec := range []string{"csrRef: {name: words, key: key}", "csrRef: {name: words, key: right}", fmt.Sprintf("csr: %q", base64.StdEncoding.EncodeToString(key))} {
		ns.Request(fmt.Sprint("csr-", i)).Apply("issuerRef: {name: corp}, " + spec).Reports(v1.ReasonInvalidCSR)
	}
})

var _ = It("The checks find what is planted in a real history", func() {
	e := newEstate().issue()
	e.revokeAt("services", servicesSpec, "web")
	other := newEstate().issue()
	history := slices.DeleteFunc(seen.history(), func(v version) bool { return v.Namespace != e.Name })
	Expect(audit(history)).To(Succeed())

	// then audits the history and one more version, with files from elsewhere.
	then := func(name string, from map[string][]byte, files ...string) error {
		v := version{Secret: e.Secret(name)}
		for _, file := range files {
			v.Data[file] = from[file]
		}
		return audit(append(slices.Clone(history), v))
	}
	foreign := func(name string) map[string][]byte { return other.Secret(name).Data }
	Expect(then("web", foreign("web"), "tls.key")).To(MatchError(ContainSubstring("does not match")))
	Expect(then("web", foreign("web"), "ca.crt")).To(MatchError(ContainSubstring("unknown authority")))
	Expect(then("root", foreign("root"), "tls.crt", "tls.key", "ca.crt")).To(MatchError(And(ContainSubstring("serial 1 twice"), ContainSubstring("is gone"))))
	Expect(then("hooks", foreign("hooks"), "key", "keys.json")).To(MatchError(ContainSubstring("is gone")))
	first := history[slices.IndexFunc(history, func(v version) bool { return v.Name == "services" })].Data
	Expect(then("services", first, slices.Collect(maps.Keys(first))...)).To(MatchError(ContainSubstring("CRL number")))

	key, hmacKey := e.Secret("root").Data["tls.key"], e.Secret("hooks").Data["key"]
	dump, err := json.Marshal(e.Secret("root"))
	Expect(err).NotTo(HaveOccurred())
	for _, text := range []string{string(key), string(dump), fmt.Sprintf("%x", blocks(key)[0].Bytes), fmt.Sprintf("%d", hmacKey), "pin=" + pin} {
		Expect(leaks([]byte(text), confidences(history))).NotTo(BeEmpty())
	}
})
