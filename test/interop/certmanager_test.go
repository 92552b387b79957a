package interop

import (
	"cmp"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"slices"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/test/rig/clustertest"
)

const day = 24 * time.Hour

// A certManagerSecret is as cert-manager 1.21 writes it, when it is run with
// --enable-certificate-owner-ref. Nothing of Certwright's goes into making one.
type certManagerSecret struct {
	// in and name are those of the Certificate. The Secret is <name>-tls.
	in   clustertest.Namespace
	name string
	// owner is the UID of the Certificate, if that exists.
	owner types.UID
	// issuer is nil for a self-signed one.
	issuer *certManagerSecret
	// The key is RSA-2048 unless ecdsa is set.
	ecdsa     bool
	age, life time.Duration
	template  x509.Certificate

	key  crypto.Signer
	data map[string][]byte
}

func (s *certManagerSecret) secret() *corev1.Secret {
	GinkgoHelper()
	return s.in.Secret(s.name + "-tls")
}

func (s *certManagerSecret) certificate() *x509.Certificate {
	return certificates(s.data["tls.crt"])[0]
}

// newKey returns tls.key in cert-manager's default encoding, which it calls PKCS1.
func (s *certManagerSecret) newKey() []byte {
	GinkgoHelper()
	if s.ecdsa {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		Expect(err).NotTo(HaveOccurred())
		der, err := x509.MarshalECPrivateKey(key)
		Expect(err).NotTo(HaveOccurred())
		s.key = key
		return pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: der})
	}
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	Expect(err).NotTo(HaveOccurred())
	s.key = key
	return pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})
}

func (s certManagerSecret) sign() *certManagerSecret {
	GinkgoHelper()
	keyPEM := s.newKey()
	t := &s.template
	t.BasicConstraintsValid = true
	t.NotBefore = time.Now().Add(-s.age)
	t.NotAfter = t.NotBefore.Add(s.life)
	if t.ExtKeyUsage == nil {
		t.KeyUsage = x509.KeyUsageDigitalSignature | x509.KeyUsageKeyEncipherment
	}
	if t.IsCA {
		t.KeyUsage |= x509.KeyUsageCertSign
	}
	parent := t
	signer := s.key
	if s.issuer != nil {
		parent = s.issuer.certificate()
		signer = s.issuer.key
	}
	der, err := x509.CreateCertificate(rand.Reader, t, parent, s.key.Public(), signer)
	Expect(err).NotTo(HaveOccurred())
	own := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	s.data = map[string][]byte{"tls.key": keyPEM, "tls.crt": own, "ca.crt": own}
	if s.issuer != nil {
		s.data["ca.crt"] = s.issuer.data["ca.crt"]
		if s.issuer.issuer != nil {
			s.data["tls.crt"] = slices.Concat(own, s.issuer.data["tls.crt"])
		}
	}
	return &s
}

func (s *certManagerSecret) write(issuerKind, issuerName string) *certManagerSecret {
	GinkgoHelper()
	var uris []string
	for _, uri := range s.template.URIs {
		uris = append(uris, uri.String())
	}
	secret := corev1ac.Secret(s.name+"-tls", s.in.Name).WithType(corev1.SecretTypeTLS).WithData(s.data).
		WithLabels(map[string]string{"controller.cert-manager.io/fao": "true"}).
		WithAnnotations(map[string]string{
			"cert-manager.io/certificate-name": s.name, "cert-manager.io/common-name": s.certificate().Subject.CommonName,
			"cert-manager.io/alt-names": strings.Join(s.template.DNSNames, ","), "cert-manager.io/ip-sans": "", "cert-manager.io/uri-sans": strings.Join(uris, ","),
			"cert-manager.io/issuer-group": "", "cert-manager.io/issuer-kind": issuerKind, "cert-manager.io/issuer-name": issuerName,
		}).
		WithOwnerReferences(metav1ac.OwnerReference().WithAPIVersion("cert-manager.io/v1").WithKind("Certificate").WithName(s.name).
			WithUID(cmp.Or(s.owner, "0f1e2d3c-4b5a-4978-8695-a4b3c2d1e0f9")).WithController(true).WithBlockOwnerDeletion(true))
	Expect(s.in.WithWatch.Apply(context.Background(), secret, client.FieldOwner("cert-manager-certificates-issuing"))).To(Succeed())
	return s
}
