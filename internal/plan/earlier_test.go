package plan_test

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"strings"
	"testing"

	pkcs12 "github.com/cert-manager/go-pkcs12"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

func TestWhatNoClientTakesIsOnlyRenewed(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	web := c.request("web", root)
	c.expect(web, v1.ReasonIssued)
	// Each of the four has something against it.
	web.Spec.Hash, web.Spec.DNSNames = "sha224", nil
	web.Spec.Subject = "CN=web"
	web.Spec.Extensions = &v1.Extensions{KeyUsage: []string{"nonRepudiation"}, Custom: []v1.CustomExtension{{OID: "2.5.29.36", Critical: true, Value: "MAOBAQA="}}}
	c.untouched(web, v1.ReasonInvalidSpec, "no client could take", "spec.hash: Go will refuse", "GnuTLS", "OpenSSL", "Java")

	// An earlier release would have issued it, and recorded what it was for.
	c.edit(web, func(s *corev1.Secret) { s.Annotations["certwright.io/inputs"] = inputsOf(c, web) })
	setRotate(web, "1")
	c.expect(web, v1.ReasonIssued)
	c.check(warned(web.Status.Warnings, "Go will refuse"), "the warnings are %q", web.Status.Warnings)
}

func TestABadNameThatWasSignedGoesOnRenewing(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	key := must(keys.Generate(keys.ECDSAP256))
	asking := func(country string) []byte {
		return must(x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{Subject: pkix.Name{Country: []string{country}}}, key))
	}
	web := c.request("web", root)
	web.Spec.CSR = base64.StdEncoding.EncodeToString(asking("US"))
	c.expect(web, v1.ReasonIssued)
	web.Spec.CSR = base64.StdEncoding.EncodeToString(asking("USA"))
	c.untouched(web, v1.ReasonInvalidCSR, "not a country code")

	parsed := must(csr.Parse(asking("USA")))
	_, err := issuer.FromCSR(parsed).Resolve()
	c.check(err != nil, "the package takes it")
	unchecked := issuer.Request{Subject: parsed.Subject(), PublicKey: key.Public()}
	record := func(as *x509.Certificate) {
		was := cert.Fingerprint(c.certificate(web))
		c.edit(web, func(s *corev1.Secret) {
			s.Data["tls.crt"] = cert.PEM(as)
			s.Annotations["certwright.io/state"] = strings.Replace(s.Annotations["certwright.io/state"], was, cert.Fingerprint(as), 1)
		})
	}
	record(must(issuer.SelfSign(unchecked, key, c.now)))
	c.expect(web, v1.ReasonInvalidCSR, "not a country code")

	signer := must(issuer.New([]*x509.Certificate{c.certificate(root)}, must(keys.ParsePrivate(c.secret(root).Data[privateKeyKey], nil))))
	record(must(signer.Issue(unchecked, c.now)))
	c.expect(web, v1.ReasonIssued)
	first := web.Status.Serial
	setRotate(root, "1")
	c.pass(400 * day)
	c.expect(web, v1.ReasonIssued)
	c.check(web.Status.Serial != first && warned(web.Status.Warnings, "renewed as it is"), "the status is %+v", web.Status)
}

func TestAnAdoptedStoreKeepsItsPassword(t *testing.T) {
	for _, written := range []string{password + "\n", password} {
		c := newCluster(t)
		web := c.request("web", c.authority("root", nil))
		c.expect(web, v1.ReasonIssued)
		key := must(keys.ParsePrivate(c.secret(web).Data[privateKeyKey], nil))
		c.edit(web, func(s *corev1.Secret) {
			s.Data["keystore.p12"] = must(pkcs12.LegacyRC2.Encode(key, c.certificate(web), nil, written))
			s.Annotations = map[string]string{v1.AdoptAnnotation: "CertificateRequest/web"}
		})
		web.Status = v1.CertificateRequestStatus{}
		c.put("store", "password", password+"\n")
		web.Spec.Outputs = &v1.Outputs{PKCS12: &v1.PKCS12Output{PasswordSecretRef: v1.SecretKeyReference{Name: "store", Key: "password"}}}
		for _, rotate := range []string{"", "1"} {
			setRotate(web, rotate)
			c.expect(web, v1.ReasonIssued)
			_, own, _, err := pkcs12.DecodeChain(c.secret(web).Data["keystore.p12"], written)
			c.check(err == nil && own.Equal(c.certificate(web)), "the key store does not open with %q: %v", written, err)
			_, err = pkcs12.DecodeTrustStore(c.secret(web).Data["truststore.p12"], written)
			c.check(err == nil, "the trust store does not open with %q: %v", written, err)
		}
	}
}

func inputsOf(c *cluster, r *v1.CertificateRequest) string {
	spec := signing.Spec{
		Namespace: r.Namespace, IssuerRef: r.Spec.IssuerRef, Template: issuer.Server, Overrides: r.Spec.Overrides,
		Request: issuer.Request{Subject: must(dn.Parse(string(r.Spec.Subject)))},
	}
	return must(signing.Prepare(spec, c.engine.View(&attempt{cluster: c}), c.now, plan.NewReport(c.now, dependants.Counts{}))).Inputs(string(keys.ECDSAP256))
}
