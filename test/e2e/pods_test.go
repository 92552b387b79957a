package e2e

import (
	"context"
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	certificatesv1 "k8s.io/api/certificates/v1"
	certificatesv1beta1 "k8s.io/api/certificates/v1beta1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/clustertest"
)

const nodeName = "node-1"

// A pod exists in the API server, bound to a node. No kubelet runs it, so its
// methods do what one would, with a node's credentials and restrictions.
type pod struct {
	in   clustertest.Namespace
	spec certificatesv1.PodCertificateRequestSpec
}

func newPod(in clustertest.Namespace, name, signerName string) pod {
	GinkgoHelper()
	ctx := context.Background()
	node := &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: nodeName}}
	Expect(client.IgnoreAlreadyExists(in.Create(ctx, node))).To(Succeed())
	in.Apply(fmt.Sprintf(`{apiVersion: v1, kind: ServiceAccount, metadata: {name: %[1]s}}
---
apiVersion: v1
kind: Pod
metadata: {name: %[1]s}
spec:
  nodeName: %[2]s
  serviceAccountName: %[1]s
  containers: [{name: app, image: app}]
  volumes:
  - name: identity
    projected:
      sources:
      - podCertificate: {signerName: %[3]s, keyType: ECDSAP256, credentialBundlePath: credentials.pem}
`, name, nodeName, signerName))
	var account corev1.ServiceAccount
	var object corev1.Pod
	Expect(in.Get(ctx, types.NamespacedName{Name: nodeName}, node)).To(Succeed())
	Expect(in.Get(ctx, in.Key(name), &account)).To(Succeed())
	Expect(in.Get(ctx, in.Key(name), &object)).To(Succeed())
	return pod{in, certificatesv1.PodCertificateRequestSpec{
		SignerName: signerName, PodName: name, PodUID: object.UID,
		ServiceAccountName: name, ServiceAccountUID: account.UID, NodeName: nodeName, NodeUID: node.UID,
	}}
}

// submit makes a key and a request for it. The stub claims names, which a kubelet's
// never does and a signer must ignore.
func (p pod) submit(algorithm keys.Algorithm, edits ...func(*certificatesv1.PodCertificateRequestSpec)) (*certificatesv1.PodCertificateRequest, crypto.Signer) {
	GinkgoHelper()
	key, err := keys.Generate(algorithm)
	Expect(err).NotTo(HaveOccurred())
	request := &certificatesv1.PodCertificateRequest{ObjectMeta: metav1.ObjectMeta{Namespace: p.in.Name, GenerateName: "request-"}, Spec: p.spec}
	request.Spec.StubPKCS10Request, err = x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{DNSNames: []string{"bank.test"}}, key)
	Expect(err).NotTo(HaveOccurred())
	for _, edit := range edits {
		edit(&request.Spec)
	}
	createAsKubelet(request)
	return request, key
}

// submitAsOldKubelet asks as a 1.35 kubelet does: in v1beta1, with a bare key.
func (p pod) submitAsOldKubelet() *certificatesv1.PodCertificateRequest {
	GinkgoHelper()
	public, private, err := ed25519.GenerateKey(rand.Reader)
	Expect(err).NotTo(HaveOccurred())
	der, err := x509.MarshalPKIXPublicKey(public)
	Expect(err).NotTo(HaveOccurred())
	request := &certificatesv1beta1.PodCertificateRequest{
		ObjectMeta: metav1.ObjectMeta{Namespace: p.in.Name, GenerateName: "request-"},
		Spec: certificatesv1beta1.PodCertificateRequestSpec{
			SignerName: p.spec.SignerName, PodName: p.spec.PodName, PodUID: p.spec.PodUID, NodeName: p.spec.NodeName, NodeUID: p.spec.NodeUID,
			ServiceAccountName: p.spec.ServiceAccountName, ServiceAccountUID: p.spec.ServiceAccountUID,
			PKIXPublicKey: der, ProofOfPossession: ed25519.Sign(private, []byte(p.spec.PodUID)), //nolint:staticcheck // An old kubelet knows no other fields.
		},
	}
	createAsKubelet(request)
	return &certificatesv1.PodCertificateRequest{ObjectMeta: request.ObjectMeta}
}

func createAsKubelet(request client.Object) {
	GinkgoHelper()
	config := rest.CopyConfig(plane.Config)
	config.Impersonate = rest.ImpersonationConfig{UserName: "system:node:" + nodeName, Groups: []string{"system:nodes", "system:authenticated"}}
	kubelet := clustertest.Connect(config)
	// Admission looks the pod up in a cache of its own.
	Eventually(func() error { return kubelet.Create(context.Background(), request) }).Should(Succeed())
}

// answered waits for the signer's verdict, and returns it.
func (p pod) answered(request *certificatesv1.PodCertificateRequest) metav1.Condition {
	GinkgoHelper()
	Eventually(func() ([]metav1.Condition, error) {
		err := p.in.Get(context.Background(), client.ObjectKeyFromObject(request), request)
		return request.Status.Conditions, err
	}).Should(HaveLen(1))
	return request.Status.Conditions[0]
}

// credentials returns a new credential bundle: the key, then the chain.
func (p pod) credentials(algorithm keys.Algorithm) []byte {
	GinkgoHelper()
	request, key := p.submit(algorithm)
	Expect(p.answered(request)).To(HaveField("Type", "Issued"))
	keyPEM, err := keys.PrivatePEM(key, keys.PKCS8)
	Expect(err).NotTo(HaveOccurred())
	return append(keyPEM, request.Status.CertificateChain...)
}
