package e2e

import (
	"crypto/x509"
	"encoding/pem"
	"os/exec"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/openssltest"
)

// opensslOutput returns all that openssl prints, whatever its exit code.
func opensslOutput(args ...string) string {
	cmd := exec.CommandContext(GinkgoT().Context(), "openssl", args...)
	cmd.Env = append(cmd.Environ(), "no_proxy=127.0.0.1")
	output, _ := cmd.CombinedOutput()
	return string(output)
}

// An opensslClient trusts the ca.crt of a Secret, and finds all else through the
// addresses in the certificates.
type opensslClient struct {
	ns     clustertest.Namespace
	secret string
}

func newOpenSSLClient(ns clustertest.Namespace, secret string) opensslClient {
	openssltest.Run(GinkgoTB(), "version")
	return opensslClient{ns, secret}
}

func (o opensslClient) ask(g Gomega, c *x509.Certificate) (byCRL, byOCSP string) {
	file := func(data []byte) string { return openssltest.File(GinkgoTB(), data) }
	var chain []*x509.Certificate
	var crls []byte
	for link := c; !cert.IsRoot(link); link = chain[len(chain)-1] {
		chain = append(chain, issuerOf(g, link))
		crls = append(crls, pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: crlOf(g, link).Raw})...)
	}
	g.Expect(c.OCSPServer).To(HaveLen(1))
	roots := file(o.ns.Secret(o.secret).Data["ca.crt"])
	leaf := file(cert.PEM(c))
	above := file(cert.PEM(chain...))
	return opensslOutput("verify", "-crl_check_all", "-CAfile", roots, "-untrusted", above, "-CRLfile", file(crls), leaf),
		opensslOutput("ocsp", "-CAfile", roots, "-verify_other", above, "-issuer", above, "-cert", leaf, "-url", c.OCSPServer[0])
}

func (o opensslClient) finds(c *x509.Certificate, byCRL, byOCSP string) {
	GinkgoHelper()
	Eventually(func(g Gomega) {
		crl, ocsp := o.ask(g, c)
		g.Expect(crl).To(ContainSubstring(byCRL))
		g.Expect(ocsp).To(And(ContainSubstring("Response verify OK"), ContainSubstring(byOCSP)))
	}).Should(Succeed(), c.Subject.String())
}

func (o opensslClient) accepts(c *x509.Certificate) {
	GinkgoHelper()
	o.finds(c, ": OK", ": good")
}

func (o opensslClient) rejects(c *x509.Certificate, reason string) {
	GinkgoHelper()
	o.finds(c, "at 0 depth lookup: certificate revoked", "Reason: "+reason)
}
