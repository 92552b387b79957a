package faults

import (
	"encoding/base64"
	"fmt"

	. "github.com/onsi/ginkgo/v2"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/openssltest"
)

// The search for leaks follows every spec. This one provokes the messages that
// are most likely to quote their input.
var _ = It("Keys, passwords and PINs in the wrong place are not repeated", func() {
	ns := cluster.Namespace("certwright-system")
	t := GinkgoTB()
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
