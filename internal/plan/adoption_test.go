package plan_test

import (
	"crypto/x509"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/keys"
)

func (c *cluster) handOver(o metav1.Object, kind string) {
	c.edit(o, annotate(v1.AdoptAnnotation, kind+"/"+o.GetName()))
}

func TestAuthorityAdoption(t *testing.T) {
	root := newCluster(t).outsideRoot("corp")
	child := pair{key: newKey()}
	template := newCluster(t).caTemplate(100 * day)
	template.Subject.CommonName = "child"
	child.certificate = root.sign(template, child.key.Public())
	server := root.sign(&x509.Certificate{DNSNames: []string{"a.example"}, NotAfter: template.NotAfter}, child.key.Public())

	for name, test := range map[string]struct {
		pair    pair
		spec    v1.CertificateAuthoritySpec
		refusal string
		misfit  bool
	}{
		"fitting":           {pair: root},
		"same subject":      {pair: root, spec: v1.CertificateAuthoritySpec{Subject: "CN=corp"}},
		"another subject":   {pair: root, spec: v1.CertificateAuthoritySpec{Subject: "CN=new"}, misfit: true},
		"as external":       {pair: child, spec: v1.CertificateAuthoritySpec{External: &v1.External{}}},
		"another algorithm": {pair: root, spec: v1.CertificateAuthoritySpec{PrivateKey: &v1.AuthorityKey{Algorithm: "Ed25519"}}, refusal: "its key is ECDSA-P256"},
		"not a root":        {pair: child, refusal: "intermediate"},
		"not a CA":          {pair: pair{child.key, server}, refusal: "not a CA"},
		"not a pair":        {pair: pair{child.key, root.certificate}, refusal: "its unencrypted key"},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			a := add(c, "ca", &v1.CertificateAuthority{Spec: test.spec})
			setRotate(a, "from before")
			c.put("ca", certificateKey, test.pair.pem(), privateKeyKey, keyPEM(test.pair.key), bundleKey, root.pem()).
				OwnerReferences = []metav1.OwnerReference{{Kind: "Certificate", Name: "old", UID: "1"}}
			c.untouched(a, v1.ReasonSecretConflict, v1.AdoptAnnotation+"=CertificateAuthority/ca")

			c.handOver(a, v1.KindCertificateAuthority)
			if test.refusal != "" {
				c.untouched(a, v1.ReasonSecretConflict, test.refusal)
				return
			}
			c.pass(40 * day)
			c.expect(a, v1.ReasonIssued)
			c.sound(a)
			equal(c, "the key", a.Status.KeyID, plan.KeyID(test.pair.key.Public()))
			equal(c, "the certificate's being new", c.data(a, certificateKey) != test.pair.pem(), test.misfit)
			equal(c, "the former owner's references", len(c.secret(a).OwnerReferences), 0)
		})
	}
}

func TestRecertifiedKeyGetsTheAlgorithmAskedForLater(t *testing.T) {
	c := newCluster(t)
	a, root := c.authority("ca", nil), c.outsideRoot("corp")
	a.Spec.Subject = "CN=new"
	c.put("ca", certificateKey, root.pem(), privateKeyKey, keyPEM(root.key))
	c.handOver(a, v1.KindCertificateAuthority)
	c.settle()
	a.Spec.PrivateKey = &v1.AuthorityKey{Algorithm: "Ed25519"}
	c.pass(day)
	equal(c, "the algorithm", keys.AlgorithmOf(c.certificate(a).PublicKey), keys.Ed25519)
}

func TestRenamedOwnerKeepsWhatItHad(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	a, r, k := c.authority("a", root), c.request("r", root), c.hmacKey("k")
	x := c.authority("x", nil)
	x.Spec.External = &v1.External{}
	c.settle()
	a2, r2, k2, x2 := c.authority("a2", root), c.request("r2", root), c.hmacKey("k2"), c.authority("x2", nil)
	a2.Spec.SecretName, k2.Spec.SecretName, r2.Spec, x2.Spec = "a", "k", r.Spec, x.Spec
	r2.Spec.SecretName, x2.Spec.SecretName = "r", "x"
	for _, test := range []struct {
		old, renamed       metav1.Object
		kind, file, reason string
	}{
		{a, a2, v1.KindCertificateAuthority, certificateKey, v1.ReasonIssued},
		{r, r2, v1.KindCertificateRequest, certificateKey, v1.ReasonIssued},
		{k, k2, v1.KindHMACKey, keyset.KeyFile, v1.ReasonIssued},
		{x, x2, v1.KindCertificateAuthority, pendingKey, v1.ReasonAwaitingCertificate},
	} {
		before := c.data(test.old, test.file)
		setRotate(test.renamed, "copied along")
		c.untouched(test.renamed, v1.ReasonSecretConflict, test.kind+"/"+test.old.GetName())
		c.handOver(test.renamed, test.kind)
		c.expect(test.renamed, test.reason)
		c.expect(test.old, v1.ReasonSecretConflict)
		c.remove(test.old)
		c.pass(day)
		equal(c, test.file, c.data(test.renamed, test.file), before)
	}
}

func TestAnotherKindsKeyIsNeverAdopted(t *testing.T) {
	for _, test := range [][2]string{
		{"ca", v1.KindCertificateRequest}, {"ca", v1.KindHMACKey}, {"foreign", v1.KindCertificateRequest},
		{"key", v1.KindCertificateRequest}, {"key", v1.KindCertificateAuthority}, {"web", v1.KindCertificateAuthority},
	} {
		c := newCluster(t)
		c.request("web", c.authority("ca", nil))
		c.hmacKey("key")
		root := c.outsideRoot("corp")
		c.put("foreign", certificateKey, root.pem(), privateKeyKey, keyPEM(root.key))
		c.settle()
		name := v1.ObjectName(test[0])
		o := add(c, "new", map[string]metav1.Object{
			v1.KindCertificateAuthority: &v1.CertificateAuthority{Spec: v1.CertificateAuthoritySpec{SecretName: name}},
			v1.KindCertificateRequest:   &v1.CertificateRequest{Spec: v1.CertificateRequestSpec{SecretName: name, SelfSigned: true, Subject: "CN=new"}},
			v1.KindHMACKey:              &v1.HMACKey{Spec: v1.HMACKeySpec{SecretName: name}},
		}[test[1]])
		c.handOver(o, test[1])
		c.untouched(o, v1.ReasonSecretConflict)
	}
}

func TestRequestAdoption(t *testing.T) {
	for name, test := range map[string]struct {
		change          func(*x509.Certificate)
		foreign, refits bool
	}{
		"fitting":         {change: func(*x509.Certificate) {}},
		"another name":    {change: func(t *x509.Certificate) { t.DNSNames = []string{"db.pki.svc"} }, refits: true},
		"not for servers": {change: func(t *x509.Certificate) { t.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth} }, refits: true},
		"expired":         {change: func(t *x509.Certificate) { t.NotAfter = t.NotBefore.Add(time.Second) }, refits: true},
		"another issuer":  {change: func(*x509.Certificate) {}, foreign: true, refits: true},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			a, root := c.authority("ca", nil), c.outsideRoot("corp")
			c.useImport(a, root)
			if test.foreign {
				root = c.outsideRoot("corp")
			}
			template := &x509.Certificate{DNSNames: []string{"WEB.pki.svc"}, NotBefore: c.now.Add(-day), NotAfter: c.now.Add(29 * day)}
			test.change(template)
			old := pair{key: newKey()}
			old.certificate = root.sign(template, old.key.Public())
			web := c.request("web", a)
			c.put("web", certificateKey, old.pem(), privateKeyKey, keyPEM(old.key))
			c.handOver(web, v1.KindCertificateRequest)

			c.pass(17 * day)
			c.sound(web)
			equal(c, "its being reissued", c.data(web, privateKeyKey) != keyPEM(old.key), test.refits)
			c.pass(3 * day)
			equal(c, "issuances once it is due", c.count(web, v1.ReasonIssued), 1)
		})
	}
}
