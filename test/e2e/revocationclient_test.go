package e2e

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/test/rig/clustertest"
)

// revocable is the part of an authority's spec that points at the suite's operator.
func revocable() string { return fmt.Sprintf("revocation: {url: 'http://%s'}", revocationAddress) }

func certificateOf(status v1.CertificateStatus) *x509.Certificate {
	GinkgoHelper()
	c, err := cert.Parse([]byte(status.Certificate))
	Expect(err).NotTo(HaveOccurred())
	return c
}

// issueClient returns the certificate of a new request.
func issueClient(ns clustertest.Namespace, name, issuer string) *x509.Certificate {
	GinkgoHelper()
	spec := fmt.Sprintf("issuerRef: {name: %s}, template: client, subject: CN=%s", issuer, name)
	return certificateOf(ns.Request(name).Apply(spec).Ready().Status.CertificateStatus)
}

// revokeSerial appends to spec.revoke, which a later Apply leaves alone.
func revokeSerial(ns clustertest.Namespace, authority string, c *x509.Certificate, reason string) {
	GinkgoHelper()
	stored := ns.Authority(authority).Get()
	edited := stored.DeepCopy()
	edited.Spec.Revoke = append(edited.Spec.Revoke, v1.RevokeEntry{Serial: fmt.Sprintf("serial=%X", c.SerialNumber), Reason: reason})
	patch, err := client.MergeFrom(stored).Data(edited)
	Expect(err).NotTo(HaveOccurred())
	Expect(ns.Patch(GinkgoT().Context(), stored, client.RawPatch(types.MergePatchType, patch))).To(Succeed())
}

type httpReply struct {
	Status int
	Header http.Header
	Body   []byte
}

// fetch takes headers as pairs of name and value.
func fetch(g Gomega, method, url string, body []byte, headers ...string) httpReply {
	GinkgoHelper()
	request, err := http.NewRequestWithContext(GinkgoT().Context(), method, url, bytes.NewReader(body))
	g.Expect(err).NotTo(HaveOccurred())
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := http.DefaultTransport.RoundTrip(request)
	g.Expect(err).NotTo(HaveOccurred())
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	g.Expect(err).NotTo(HaveOccurred())
	return httpReply{response.StatusCode, response.Header, content}
}

func download(g Gomega, urls []string) []byte {
	GinkgoHelper()
	g.Expect(urls).To(HaveLen(1))
	reply := fetch(g, http.MethodGet, urls[0], nil)
	g.Expect(reply.Status).To(Equal(http.StatusOK), urls[0])
	return reply.Body
}

func issuerOf(g Gomega, c *x509.Certificate) *x509.Certificate {
	GinkgoHelper()
	issuer, err := x509.ParseCertificate(download(g, c.IssuingCertificateURL))
	g.Expect(err).NotTo(HaveOccurred())
	return issuer
}

func crlOf(g Gomega, c *x509.Certificate) *x509.RevocationList {
	GinkgoHelper()
	list, err := x509.ParseRevocationList(download(g, c.CRLDistributionPoints))
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(list.RawIssuer).To(Equal(c.RawIssuer))
	return list
}
