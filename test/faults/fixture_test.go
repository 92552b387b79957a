package faults

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

const (
	quick    = "rotation: {propagation: 1s, overlap: 1s}"
	caSpec   = quick + ", revocation: {url: 'http://pki.test'}"
	leafSpec = "issuerRef: {name: services}, dnsNames: [web.test]"
	// Random serials would never repeat, whatever the operator did.
	rootSpec     = caSpec + ", serial: {value: '1'}, trust: {secretName: trust}"
	servicesSpec = caSpec + ", serial: {value: '2'}, issuerRef: {name: root}"
)

// leaves are in a slice, since a map's order would not follow the seed.
var leaves = []struct{ name, spec string }{
	{"web", leafSpec},
	{"fixed", leafSpec + ", serial: {value: '3'}"},
	{"reuse", leafSpec + ", privateKey: {reuse: true}"},
	{"rsa", leafSpec + ", privateKey: {algorithm: RSA-2048}"},
	{"store", leafSpec + ", outputs: {pkcs12: {passwordSecretRef: {name: password, key: password}}, combinedPEM: true}"},
	{"device", "issuerRef: {name: services}, csrRef: {name: csr, key: csr}"},
}

// A fixture is a namespace with a root, an intermediate, a trust copy, leaves
// and an HMAC key.
type fixture struct {
	clustertest.Namespace
	// meanwhile is called again and again during every wait.
	meanwhile func()
	// keys counts the signing keys that each Secret was asked to have in turn.
	keys map[string]int
}

// newFixture issues nothing yet. When the spec ends, everything in the fixture
// must come to rest, having had just the keys that were asked for.
func newFixture() *fixture {
	f := &fixture{Namespace: cluster.NewNamespace(), meanwhile: func() {}, keys: map[string]int{"root": 1, "services": 1, "hooks": 1}}
	f.PutSecret("password", map[string][]byte{"password": []byte(password)})
	f.PutSecret("csr", map[string][]byte{"csr": newCSR("device.test")})
	clearAfterwards(f.Namespace)
	fixtures = append(fixtures, f)
	return f
}

// fixtures are those of the present spec.
var fixtures []*fixture

func (f *fixture) verify() {
	Eventually(f.atRest).Should(Succeed())
	history := secretWatch.history()
	for name, file := range map[string]string{"root": "tls.key", "services": "tls.key", "hooks": "key"} {
		Expect(values(history, f.Name, name, file)).To(HaveLen(f.keys[name]), "the number of keys that %s has signed with", f.Key(name))
	}
}

// clearAfterwards spares later operators the objects of a spec that is over.
func clearAfterwards(ns clustertest.Namespace) {
	DeferCleanup(func(ctx context.Context) {
		for _, kind := range []client.Object{&v1.CertificateRequest{}, &v1.CertificateAuthority{}, &v1.HMACKey{}} {
			Expect(ns.DeleteAllOf(ctx, kind, client.InNamespace(ns.Name))).To(Succeed())
		}
	})
}

func (f *fixture) await(check func(Gomega)) {
	GinkgoHelper()
	Eventually(func(g Gomega) {
		f.meanwhile()
		check(g)
	}).Should(Succeed())
}

// atRest checks that all is Ready, that no rotation is under way, and that each
// status describes its Secret.
func (f *fixture) atRest(g Gomega) {
	var (
		authorities v1.CertificateAuthorityList
		requests    v1.CertificateRequestList
		hmacKeys    v1.HMACKeyList
		secrets     corev1.SecretList
	)
	for _, list := range []client.ObjectList{&authorities, &requests, &hmacKeys, &secrets} {
		g.Expect(f.List(context.Background(), list, client.InNamespace(f.Name))).To(Succeed())
	}
	files := map[string]map[string][]byte{}
	for _, s := range secrets.Items {
		files[s.Name] = s.Data
	}
	expectReady := func(o client.Object, s v1.Status, rotation *v1.RotationStatus, file, content string) {
		g.Expect(meta.FindStatusCondition(s.Conditions, v1.ConditionReady)).To(
			HaveValue(And(HaveField("Reason", v1.ReasonIssued), HaveField("ObservedGeneration", o.GetGeneration()))), o.GetName())
		g.Expect(s.ObservedRotate).To(Equal(o.GetAnnotations()[v1.RotateAnnotation]), o.GetName())
		g.Expect(rotation).To(BeNil(), o.GetName())
		g.Expect(string(files[o.GetName()][file])).To(HavePrefix(content), o.GetName())
	}
	for _, a := range authorities.Items {
		expectReady(&a, a.Status.Status, a.Status.Rotation, "tls.crt", a.Status.Certificate)
		g.Expect(a.Status.Blocked).To(BeEmpty())
	}
	for _, k := range hmacKeys.Items {
		expectReady(&k, k.Status.Status, k.Status.Rotation, "key.id", k.Status.KeyID)
	}
	root := string(files["root"]["tls.crt"])
	g.Expect(string(files["trust"]["ca.crt"])).To(Equal(root), "the trust copy")
	for _, r := range requests.Items {
		expectReady(&r, r.Status.Status, nil, "tls.crt", r.Status.Certificate+string(files["services"]["tls.crt"]))
		g.Expect(string(files[r.Name]["ca.crt"])).To(Equal(root), r.Name)
	}
}

func (f *fixture) certificate(name string) *x509.Certificate {
	return certificates(f.Secret(name).Data["tls.crt"])[0]
}

func newKey() (*ecdsa.PrivateKey, []byte) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Expect(err).NotTo(HaveOccurred())
	der, err := x509.MarshalPKCS8PrivateKey(key)
	Expect(err).NotTo(HaveOccurred())
	return key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})
}

func newCSR(dnsName string) []byte {
	key, _ := newKey()
	der, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{DNSNames: []string{dnsName}}, key)
	Expect(err).NotTo(HaveOccurred())
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE REQUEST", Bytes: der})
}
