package plan_test

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// A pair is a key and its certificate, made by crypto/x509 as another tool would.
type pair struct {
	key         crypto.Signer
	certificate *x509.Certificate
}

func newKey() crypto.Signer { return must(keys.Generate(keys.ECDSAP256)) }

func keyPEM(key crypto.Signer) string { return string(must(keys.PrivatePEM(key, keys.PKCS1))) }

func publicPEM(key crypto.Signer) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: must(keys.PublicDER(key.Public()))}))
}

func csrPEM(key crypto.Signer, cn string, dnsNames ...string) string {
	der := must(x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{Subject: pkix.Name{CommonName: cn}, DNSNames: dnsNames}, key))
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE REQUEST", Bytes: der}))
}

func (p pair) pem() string { return string(cert.PEM(p.certificate)) }

func (c *cluster) caTemplate(life time.Duration) *x509.Certificate {
	return &x509.Certificate{
		NotBefore: c.now.Add(-time.Minute), NotAfter: c.now.Add(life),
		IsCA: true, BasicConstraintsValid: true, MaxPathLen: -1, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
	}
}

func (p pair) sign(template *x509.Certificate, public crypto.PublicKey) *x509.Certificate {
	return must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, p.certificate, public, p.key))))
}

func (c *cluster) outsideRoot(cn string) pair {
	p := pair{newKey(), c.caTemplate(1000 * day)}
	p.certificate.Subject.CommonName = cn
	p.certificate = p.sign(p.certificate, p.key.Public())
	return p
}

// countersign does what the holder of an offline root does with status.csr.
func (c *cluster) countersign(a *v1.CertificateAuthority, root pair, life time.Duration) {
	block, _ := pem.Decode([]byte(a.Status.CSR))
	c.check(block != nil, "%s has no status.csr", a.Name)
	request, template := must(x509.ParseCertificateRequest(block.Bytes)), c.caTemplate(life)
	template.RawSubject = request.RawSubject
	a.Spec.External.Chain = root.pem() + string(cert.PEM(root.sign(template, request.PublicKey)))
}

// useToken puts a new key in the token, and has the authority use it.
func (c *cluster) useToken(a *v1.CertificateAuthority, uri string) {
	c.token.Keys[uri] = newKey()
	c.put(a.Namespace+"/hsm", "pin", password+"\n")
	a.Spec.PrivateKey = &v1.AuthorityKey{PKCS11: &v1.PKCS11Key{URI: uri, PINSecretRef: v1.SecretKeyReference{Name: "hsm", Key: "pin"}}}
}

func (c *cluster) useImport(a *v1.CertificateAuthority, p pair) {
	c.put("source", certificateKey, p.pem(), privateKeyKey, keyPEM(p.key))
	a.Spec.Import = &v1.AuthorityImport{SecretName: "source"}
}

// sources sets up a working authority in each of the ways that there are.
var sources = map[string]func(*cluster, *v1.CertificateAuthority){
	"generated": func(*cluster, *v1.CertificateAuthority) {},
	"import":    func(c *cluster, a *v1.CertificateAuthority) { c.useImport(a, c.outsideRoot("corp")) },
	"token":     func(c *cluster, a *v1.CertificateAuthority) { c.useToken(a, "pkcs11:object=one") },
	"external": func(c *cluster, a *v1.CertificateAuthority) {
		a.Spec.External = &v1.External{}
		c.expect(a, v1.ReasonAwaitingCertificate, "status.csr")
		c.countersign(a, c.outsideRoot("offline"), 300*day)
	},
}
