package e2e

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/base64"
	"math/big"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"golang.org/x/crypto/ocsp"

	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
)

var _ = Describe("The revocation server", Label("revocation"), Ordered, ContinueOnFailure, func() {
	const cacheable = "public, max-age=60, no-transform, must-revalidate"
	var (
		ns             clustertest.Namespace
		leaf, root     *x509.Certificate
		crl, responder string
	)
	BeforeAll(func() {
		ns = cluster.NewNamespace()
		root = certificateOf(ns.Authority("root.v1").Apply(revocable()).Ready().Status.CertificateStatus)
		leaf = issueClient(ns, "web", "root.v1")
		crl = leaf.CRLDistributionPoints[0]
		responder = leaf.OCSPServer[0]
		Eventually(func(g Gomega) { crlOf(g, leaf) }).Should(Succeed())
	})
	question := func(serial *big.Int) []byte {
		request, err := ocsp.CreateRequest(&x509.Certificate{SerialNumber: serial}, root, nil)
		Expect(err).NotTo(HaveOccurred())
		return request
	}
	expectGood := func(reply httpReply, serial *big.Int, cacheControl string) {
		GinkgoHelper()
		Expect(reply.Header.Get("Content-Type")).To(Equal("application/ocsp-response"))
		Expect(reply.Header.Get("Cache-Control")).To(Equal(cacheControl))
		answer, err := ocsp.ParseResponseForCert(reply.Body, &x509.Certificate{SerialNumber: serial}, root)
		Expect(err).NotTo(HaveOccurred())
		Expect(answer.Status).To(Equal(ocsp.Good))
		Expect(answer.Certificate.RawSubjectPublicKeyInfo).NotTo(Equal(root.RawSubjectPublicKeyInfo), "a delegate signs")
	}

	It("serves CRLs and certificates for caches: GET, HEAD and ETag", func() {
		for address, contentType := range map[string]string{crl: "application/pkix-crl", leaf.IssuingCertificateURL[0]: "application/pkix-cert"} {
			got := fetch(Default, http.MethodGet, address, nil)
			Expect(got.Header.Get("Content-Type")).To(Equal(contentType))
			Expect(got.Header.Get("Cache-Control")).To(Equal(cacheable))
			head := fetch(Default, http.MethodHead, address, nil)
			Expect(head.Header.Get("Content-Length")).To(Equal(strconv.Itoa(len(got.Body))))
			Expect(fetch(Default, http.MethodGet, address, nil, "If-None-Match", head.Header.Get("ETag")).Status).To(Equal(http.StatusNotModified))
		}
		tag := fetch(Default, http.MethodHead, crl, nil).Header.Get("ETag")
		revokeSerial(ns, "root.v1", &x509.Certificate{SerialNumber: big.NewInt(7)}, "superseded")
		Eventually(func(g Gomega) int { return fetch(g, http.MethodGet, crl, nil, "If-None-Match", tag).Status }).Should(Equal(http.StatusOK))
	})

	It("answers OCSP by POST, and by GET however the base64 is escaped", func() {
		expectGood(fetch(Default, http.MethodPost, responder, question(leaf.SerialNumber)), leaf.SerialNumber, "no-store")
		// Their base64 has ++ and // in it, and ends in / or in either padding.
		for _, ones := range []int{6, 7, 8} {
			serial := new(big.Int).SetBytes(append([]byte("\x01\xfb\xef\xbe\x00\xfb\xef\xbe\x00\xfb\xef\xbe"), bytes.Repeat([]byte{0xff}, ones)...))
			encoded := base64.StdEncoding.EncodeToString(question(serial))
			Expect(encoded).To(And(ContainSubstring("//"), ContainSubstring("++")))
			for _, path := range []string{encoded, url.QueryEscape(encoded), strings.ReplaceAll(encoded, "+", "%20")} {
				expectGood(fetch(Default, http.MethodGet, responder+"/"+path, nil), serial, cacheable)
			}
		}
	})

	It("answers a bad OCSP request within the protocol, for no cache to keep", func() {
		foreign, err := ocsp.CreateRequest(leaf, leaf, nil)
		Expect(err).NotTo(HaveOccurred())
		for path, want := range map[string][]byte{
			"":            ocsp.MalformedRequestErrorResponse,
			"/not-base64": ocsp.MalformedRequestErrorResponse,
			"/" + base64.StdEncoding.EncodeToString(foreign): ocsp.UnauthorizedErrorResponse,
		} {
			reply := fetch(Default, http.MethodGet, responder+path, nil)
			Expect(reply.Body).To(Equal(want), path)
			Expect(reply.Header.Get("Cache-Control")).To(Equal("no-store"))
		}
	})

	It("refuses what is too large, and the wrong methods", func() {
		Expect(fetch(Default, http.MethodPost, responder, make([]byte, 16<<10)).Body).To(Equal(ocsp.MalformedRequestErrorResponse))
		Expect(fetch(Default, http.MethodPost, responder, make([]byte, 16<<10+1)).Status).To(Equal(http.StatusRequestEntityTooLarge))
		Expect(fetch(Default, http.MethodGet, responder+"/"+strings.Repeat("A", 32<<10), nil).Status).To(Equal(http.StatusRequestHeaderFieldsTooLarge))
		for _, c := range []struct{ method, address, allowed string }{
			{http.MethodPost, crl, "GET, HEAD"}, {http.MethodDelete, crl, "GET, HEAD"}, {http.MethodPut, responder, "GET, HEAD, POST"},
		} {
			reply := fetch(Default, c.method, c.address, nil)
			Expect(reply.Status).To(Equal(http.StatusMethodNotAllowed))
			Expect(reply.Header.Get("Allow")).To(Equal(c.allowed))
		}
	})

	It("finds a key under any name in its namespace, since its authority may have been renamed", func() {
		Expect(download(Default, []string{strings.Replace(crl, "root.v1", "former", 1)})).To(Equal(download(Default, []string{crl})))
	})

	It("serves nothing else", func() {
		other := cluster.NewNamespace()
		other.Authority("root.v1").Apply(revocable()).Ready()
		key := strings.TrimSuffix(crl, ".crl")
		server := "http://" + revocationAddress
		authority := server + "/" + ns.Name + "/root.v1"
		for _, address := range []string{
			server + "/", authority, authority + "/", authority + "/tls.key", authority + "/00.crl", key, key + ".key", crl + "/", responder + "x",
			strings.Replace(crl, ns.Name, other.Name, 1), strings.Replace(crl, ns.Name, "absent", 1), strings.Replace(crl, ns.Name+"/root.v1", ns.Name+"/", 1),
		} {
			reply := fetch(Default, http.MethodGet, address, nil)
			Expect(reply.Status).To(Equal(http.StatusNotFound), address)
			Expect(reply.Header.Get("Cache-Control")).To(Equal("no-store"))
		}
	})

	It("refuses what is past its rate, and counts that", func() {
		replica, err := installation.StartOperator(context.Background(), controlplane.OperatorOptions{
			Log: GinkgoWriter, Revocation: true, Args: []string{"--revocation-rate-limit=1"},
		})
		Expect(err).NotTo(HaveOccurred())
		DeferCleanup(replica.Stop)
		ask := func(g Gomega) httpReply {
			return fetch(g, http.MethodPost, strings.Replace(responder, revocationAddress, replica.RevocationAddress, 1), question(leaf.SerialNumber))
		}
		Eventually(ask).Should(HaveField("Status", http.StatusTooManyRequests))
		Eventually(ask).Should(HaveField("Status", http.StatusOK))
		metrics := fetch(Default, http.MethodGet, "http://"+replica.MetricsAddress+"/metrics", nil)
		Expect(string(metrics.Body)).To(MatchRegexp(`\ncertwright_revocation_refusals_total [1-9]`))
	})

	It("is missed by a leader that does not listen, and answers from a replica that does not lead", func() {
		authority := ns.Authority("root.v1")
		Expect(authority.Get().Status.Warnings).To(BeEmpty())
		Expect(operator.Stop()).To(Succeed())
		DeferCleanup(startOperator)
		startReplica := func(address string) {
			replica, err := installation.StartOperator(context.Background(), controlplane.OperatorOptions{
				Log: GinkgoWriter, Args: []string{"--revocation-bind-address", address},
			})
			Expect(err).NotTo(HaveOccurred())
			DeferCleanup(replica.Stop)
		}
		warned := HaveField("Status.Warnings", ConsistOf(ContainSubstring("--revocation-bind-address")))
		startReplica("0")
		Eventually(authority.Get).Should(warned)

		startReplica(revocationAddress)
		openssl := newOpenSSLClient(ns, "root.v1")
		openssl.accepts(leaf)
		revokeSerial(ns, "root.v1", leaf, "keyCompromise")
		openssl.rejects(leaf, "keyCompromise")
		Expect(authority.Ready()).To(warned, "the first replica still leads")
	})
})
