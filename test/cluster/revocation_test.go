//go:build cluster && linux

package cluster

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("The revocation Service", func() {
	BeforeEach(install)

	It("tells OpenSSL in a pod, at the addresses in a certificate, when that is revoked", func() {
		const spec = `revocation: {url: "http://certwright-revocation.certwright-operator.svc"}`
		in := newNamespace()
		root := in.Authority("root").Apply(spec)
		root.Ready()
		serial := in.Request("web").Apply("issuerRef: {name: root}, dnsNames: [web.test]").Ready().Status.Serial
		// It keeps the certificate that it started with, as a thief would.
		verifier := newWorkload(in, "verifier").mount("/tls", secretVolume("web"), "tls.crt", "ca.crt").resolve(operatorNamespace, "certwright-revocation")
		start(verifier)

		// Each of the ten connections may go to either replica.
		ask := func(command string) string {
			return verifier.shell(fmt.Sprintf("cd /tls; for n in 0 1 2 3 4 5 6 7 8 9; do (%s) 2>&1 | grep -E 'tls.crt: |error [0-9]' || echo no answer; done | sort -u", command))
		}
		const crl = "openssl verify -crl_check -crl_download -CAfile ca.crt tls.crt"
		const ocsp = `openssl ocsp -CAfile ca.crt -issuer ca.crt -cert tls.crt -url "$(openssl x509 -in tls.crt -noout -ocsp_uri)" || echo error 1`
		Eventually(ask).WithArguments(crl).Should(Equal("tls.crt: OK\n"))
		Eventually(ask).WithArguments(ocsp).Should(Equal("tls.crt: good\n"))

		root.Apply(fmt.Sprintf("%s, revoke: [{serial: %q}]", spec, serial))
		Eventually(ask).WithArguments(ocsp).Should(Equal("tls.crt: revoked\n"))
		Eventually(ask).WithArguments(crl).Should(Equal("error 23 at 0 depth lookup: certificate revoked\nerror tls.crt: verification failed\n"))
	})
})
