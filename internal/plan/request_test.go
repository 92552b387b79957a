package plan_test

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"maps"
	"reflect"
	"testing"

	pkcs12 "github.com/cert-manager/go-pkcs12"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/keys"
)

func TestKeyAcrossRenewals(t *testing.T) {
	for _, algorithm := range []v1.KeyAlgorithm{"ECDSA-P256", "Ed25519", "Ed448"} {
		for _, reuse := range []bool{false, true} {
			c := newCluster(t)
			web := c.request("web", c.authority("ca", nil))
			web.Spec.PrivateKey = &v1.RequestKey{Algorithm: algorithm, Reuse: reuse}
			c.settle()
			before := c.data(web, privateKeyKey)
			c.pass(300 * day)
			equal(c, "issuances", c.count(web, v1.ReasonIssued), 2)
			equal(c, string(algorithm)+"'s being reused", c.data(web, privateKeyKey) == before, reuse)
		}
	}
}

func TestWhichEditsReissue(t *testing.T) {
	type spec = v1.CertificateRequestSpec
	for name, test := range map[string]struct {
		change   func(*spec)
		reissues bool
	}{
		"another name":      {func(s *spec) { s.DNSNames = []string{"a.example"} }, true},
		"validity":          {func(s *spec) { s.Validity = "1d" }, true},
		"template":          {func(s *spec) { s.Template = "client" }, true},
		"algorithm":         {func(s *spec) { s.PrivateKey = &v1.RequestKey{Algorithm: "Ed25519"} }, true},
		"names respelled":   {func(s *spec) { s.DNSNames = []string{"A.example.", "c.example", "b.example"} }, false},
		"defaults spelled":  {func(s *spec) { s.Template, s.Validity, s.IssuerRef.Namespace = "server", "395d", "" }, false},
		"renewBefore":       {func(s *spec) { s.RenewBefore = "1d" }, false},
		"encoding":          {func(s *spec) { s.PrivateKey = &v1.RequestKey{Encoding: "PKCS1"} }, false},
		"a missing issuer":  {func(s *spec) { s.IssuerRef.Name = "typo" }, false},
		"an invalid name":   {func(s *spec) { s.DNSNames = []string{"a b"} }, false},
		"a forbidden usage": {func(s *spec) { s.Extensions = &v1.Extensions{ExtendedKeyUsage: []string{"codeSigning"}} }, false},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			root := c.authority("root", nil)
			web := c.request("web", c.authority("mid", root))
			web.Spec.DNSNames = []string{"a.example", "b.example", "c.example"}
			c.settle()
			test.change(&web.Spec)
			setRotate(root, "1")
			c.settle()
			c.sound(web)
			equal(c, "its being reissued", c.count(web, v1.ReasonIssued) == 2, test.reissues)
			equal(c, "roots, which follow whatever the spec says", len(c.filesOf(web).roots), 2)
		})
	}
}

func TestEditedRequestSecret(t *testing.T) {
	other := newCluster(t).outsideRoot("other")
	for name, test := range map[string]struct {
		edit     edit
		reissues bool
	}{
		"key garbled":      {set(privateKeyKey, "garbage"), true},
		"key swapped":      {set(privateKeyKey, keyPEM(other.key)), true},
		"pair swapped":     {both(set(privateKeyKey, keyPEM(other.key)), set(certificateKey, other.pem())), true},
		"tls.crt garbled":  {set(certificateKey, "garbage"), true},
		"ca.crt swapped":   {set(bundleKey, other.pem()), false},
		"state garbled":    {annotate(stateAnnotation, "{"), false},
		"annotations gone": {func(s *corev1.Secret) { s.Annotations, s.Labels = nil, nil }, false},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			a := c.authority("ca", nil)
			web := c.request("web", a)
			web.Spec.PrivateKey = &v1.RequestKey{Reuse: true}
			c.settle()
			c.edit(web, test.edit)
			c.expect(web, v1.ReasonIssued)
			c.sound(web)
			equal(c, "its being reissued", c.count(web, v1.ReasonIssued) == 2, test.reissues)
			equal(c, "ca.crt", c.data(web, bundleKey), c.data(a, bundleKey))
			c.check(!keys.Equal(c.certificate(web).PublicKey, other.key.Public()), "a foreign key was certified")
		})
	}
}

func TestRequestersOwnKey(t *testing.T) {
	c, key := newCluster(t), newKey()
	web := c.request("web", c.authority("ca", nil))
	web.Spec.DNSNames, web.Spec.CSRRef = nil, &v1.CSRReference{Name: "device", Key: "csr"}
	c.expect(web, v1.ReasonSourceNotFound, "spec.csrRef")
	c.put("device", "csr", keyPEM(key))
	c.expect(web, v1.ReasonInvalidCSR)
	c.put("device", "csr", csrPEM(key, "device.example"))
	c.expect(web, v1.ReasonIssued)
	equal(c, "the type", c.secret(web).Type, corev1.SecretTypeOpaque)
	equal(c, "the files", source.KeyList(c.secret(web).Data), "ca.crt, tls.crt")
	equal(c, "the promoted CN", fmt.Sprint(c.certificate(web).DNSNames), "[device.example]")

	c.edit(web, set(privateKeyKey, keyPEM(key)))
	c.pass(300 * day)
	equal(c, "issuances", c.count(web, v1.ReasonIssued), 2)
	equal(c, "the key that its owner added", c.data(web, privateKeyKey), keyPEM(key))
}

func TestOutputs(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	web := c.request("web", c.authority("mid", root))
	web.Spec.Outputs = &v1.Outputs{CombinedPEM: true, DER: true, PKCS12: &v1.PKCS12Output{PasswordSecretRef: v1.SecretKeyReference{Name: "p12", Key: "password"}}}
	c.untouched(web, v1.ReasonSourceNotFound, "passwordSecretRef")
	c.put("p12", "password", "first")
	c.settle()
	changes := func(want string, cause func()) {
		t.Helper()
		before := maps.Clone(c.secret(web).Data)
		cause()
		c.settle()
		maps.DeleteFunc(before, func(name string, value []byte) bool { return string(value) == c.data(web, name) })
		equal(c, "what changed", source.KeyList(before), want)
	}
	changes("(none)", c.restore)
	changes("keystore.p12, truststore.p12", func() { c.put("p12", "password", password+"\n") })
	changes("ca.crt, truststore.p12", func() { setRotate(root, "1") })

	data := c.secret(web).Data
	key, leaf, chain, err := pkcs12.DecodeChain(data[keyStoreKey], password)
	c.check(err == nil && leaf.Equal(c.certificate(web)) && len(chain) == 1, "keystore.p12: %v", err)
	c.check(reflect.DeepEqual(key, must(x509.ParsePKCS8PrivateKey(data[keyDERKey]))) && bytes.Equal(data[certificateDERKey], leaf.Raw), "the DER files differ from it")
	equal(c, "roots in truststore.p12", len(must(pkcs12.DecodeTrustStore(data[trustStoreKey], password))), 2)
	equal(c, combinedKey, c.data(web, combinedKey), c.data(web, privateKeyKey)+c.data(web, certificateKey))

	// While nothing can be issued, the outputs are the only copies of the key.
	changes("tls.key", func() {
		web.Spec.Template = "typo"
		c.edit(web, drop(privateKeyKey))
	})
	web.Spec.Template, web.Spec.Outputs = "", nil
	c.settle()
	equal(c, "the files", source.KeyList(c.secret(web).Data), "ca.crt, tls.crt, tls.key")
}
