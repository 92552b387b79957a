package controllers

import (
	"context"
	"crypto/x509"
	"os"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/openssltest"
)

const web = "issuerRef: {name: root}, dnsNames: [web.test]"

func openssl(args ...string) string {
	GinkgoHelper()
	return openssltest.Run(GinkgoTB(), args...)
}

func file[T string | []byte](data T) string { return openssltest.File(GinkgoTB(), data) }

// expectSound has OpenSSL check a Secret's chain, and its key if it has one.
func expectSound(secret *corev1.Secret) {
	GinkgoHelper()
	chain := file(secret.Data["tls.crt"])
	Expect(openssl("verify", "-x509_strict", "-CAfile", file(secret.Data["ca.crt"]), "-untrusted", chain, chain)).To(HaveSuffix(": OK\n"))
	if key := secret.Data["tls.key"]; len(key) > 0 {
		Expect(openssl("pkey", "-in", file(key), "-pubout")).To(Equal(publicKeyOf(secret)))
	}
}

func publicKeyOf(secret *corev1.Secret) string {
	GinkgoHelper()
	return openssl("x509", "-in", file(secret.Data["tls.crt"]), "-noout", "-pubkey")
}

func certificatesIn[T string | []byte](data T) []*x509.Certificate {
	GinkgoHelper()
	all, err := cert.ParseAll([]byte(data))
	Expect(err).NotTo(HaveOccurred())
	return all
}

func leafOf(secret *corev1.Secret) *x509.Certificate {
	GinkgoHelper()
	return certificatesIn(secret.Data["tls.crt"])[0]
}

// newCSR returns a request made by OpenSSL, and its public key.
func newCSR(subject string, extensions ...string) (request, publicKey string) {
	GinkgoHelper()
	args := []string{"req", "-new", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc", "-keyout", os.DevNull, "-subj", subject}
	for _, e := range extensions {
		args = append(args, "-addext", e)
	}
	request = openssl(args...)
	return request, openssl("req", "-in", file(request), "-noout", "-pubkey")
}

// An offlineCA is a CA that only OpenSSL has seen.
type offlineCA struct{ certificate, key string }

func newOfflineRoot(subject string) offlineCA {
	GinkgoHelper()
	key := openssl("genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256")
	return offlineCA{openssl("req", "-x509", "-new", "-key", file(key), "-subj", subject, "-days", "3650", "-addext", "keyUsage=critical,keyCertSign,cRLSign"), key}
}

func (ca offlineCA) sign(request string) string {
	GinkgoHelper()
	return openssl("x509", "-req", "-in", file(request), "-CA", file(ca.certificate), "-CAkey", file(ca.key), "-days", "1000", "-copy_extensions", "copy")
}

func (ca offlineCA) data() map[string][]byte {
	return map[string][]byte{"tls.crt": []byte(ca.certificate), "tls.key": []byte(ca.key)}
}

// eventsOf lists "<type> <reason>: <message>" for an object.
func eventsOf(in clustertest.Namespace, name string) func() []string {
	return func() (lines []string) {
		var list corev1.EventList
		Expect(in.List(context.Background(), &list, client.InNamespace(in.Name), client.MatchingFields{"involvedObject.name": name})).To(Succeed())
		for _, e := range list.Items {
			lines = append(lines, e.Type+" "+e.Reason+": "+e.Message)
		}
		return lines
	}
}

// reissued waits until a request is Ready with another serial than before.
func reissued(request clustertest.Handle[*v1.CertificateRequest], before *v1.CertificateRequest) *v1.CertificateRequest {
	GinkgoHelper()
	Eventually(request.Get).Should(HaveField("Status.Serial", Not(Or(BeEmpty(), Equal(before.Status.Serial)))))
	return request.Ready()
}

// expectRest waits for a second without writes in ns, which a loop never gives.
func expectRest() {
	GinkgoHelper()
	last := -1
	Eventually(func() bool {
		before := last
		last = len(wire.writesIn(ns.Name))
		return last == before
	}).WithPolling(1100*time.Millisecond).WithTimeout(15*time.Second).Should(BeTrue(), func() string { return strings.Join(wire.writesIn(ns.Name), "\n") })
}

func unique(prefix string) string { return prefix + strings.TrimPrefix(ns.Name, "test") }
