package e2e

import (
	"context"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/spiffe/go-spiffe/v2/bundle/x509bundle"
	"github.com/spiffe/go-spiffe/v2/svid/x509svid"
	certificatesv1 "k8s.io/api/certificates/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/mount"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
	"certwright.io/certwright/test/rig/openssltest"
	"certwright.io/certwright/test/rig/workload"
)

var _ = Describe("A cluster signer", func() {
	var (
		ns           clustertest.Namespace
		root, signer clustertest.Handle[*v1.CertificateAuthority]
		signerName   string
	)
	signerSpec := func(entry string) string {
		return fmt.Sprintf(`issuerRef: {name: root-%s}, clusterSigner: {trustDomain: acme.test}, trust: {clusterTrustBundle: true}, policy: [{namespaces: [%[1]s], %s}]`, ns.Name, entry)
	}
	const ownIDs = `uris: ["spiffe://acme.test/ns/{namespace}/**"]`
	idOf := func(account string) string { return "spiffe://acme.test/ns/" + ns.Name + "/sa/" + account }
	bundleKey := func() types.NamespacedName {
		return types.NamespacedName{Name: "certwright.io:certwright-system." + ns.Name + ":roots"}
	}
	bundle := func() string {
		var b certificatesv1.ClusterTrustBundle
		Expect(client.IgnoreNotFound(cluster.Get(context.Background(), bundleKey(), &b))).To(Succeed())
		return b.Spec.TrustBundle
	}

	BeforeEach(func() {
		ns = cluster.NewNamespace()
		signerName = "certwright.io/certwright-system." + ns.Name
		root = system.Authority("root-" + ns.Name).Apply("")
		signer = system.Authority(ns.Name).Apply(signerSpec(ownIDs))
		Expect(signer.Ready().Status.Warnings).To(BeEmpty())
		Eventually(bundle).Should(Equal(root.Ready().Status.Certificate))
	})

	It("gives a pod an X.509-SVID for every type of key, named by the API server alone", func() {
		web := newPod(ns, "web", signerName)
		for _, algorithm := range []keys.Algorithm{keys.RSA3072, keys.RSA4096, keys.ECDSAP256, keys.ECDSAP384, keys.ECDSAP521, keys.Ed25519} {
			credentials := web.credentials(algorithm)
			svid, err := x509svid.Parse(credentials, credentials)
			Expect(err).NotTo(HaveOccurred(), "%s", algorithm)
			roots, err := x509bundle.Parse(svid.ID.TrustDomain(), []byte(bundle()))
			Expect(err).NotTo(HaveOccurred())
			id, _, err := x509svid.Verify(svid.Certificates, roots)
			Expect(err).NotTo(HaveOccurred())
			Expect(id.String()).To(Equal(idOf("web")))
			leaf := svid.Certificates[0]
			Expect(leaf.DNSNames).To(BeEmpty())
			Expect(leaf.NotAfter.Sub(leaf.NotBefore)).To(Equal(24 * time.Hour))
		}
	})

	DescribeTable("keeps a pod's certificate within every limit", func(entry, rotation string, most int32, want time.Duration) {
		signer.Apply(signerSpec(ownIDs+entry) + rotation).Ready()
		web := newPod(ns, "web", signerName)
		request, _ := web.submit(keys.ECDSAP256, func(s *certificatesv1.PodCertificateRequestSpec) { s.MaxExpirationSeconds = &most })
		Expect(web.answered(request).Type).To(Equal("Issued"))
		Expect(request.Status.NotAfter.Sub(request.Status.NotBefore.Time)).To(Equal(want))
	},
		Entry("the request's", "", "", int32(3600), time.Hour),
		Entry("the overlap", "", ", rotation: {overlap: 2h}", int32(86400), 2*time.Hour),
		Entry("the least that Kubernetes takes", "", ", rotation: {overlap: 1s}", int32(86400), time.Hour),
		Entry("the policy's, after backdating", ", maxValidity: 3h", "", int32(86400), 3*time.Hour+time.Minute),
	)

	It("denies a pod what policy forbids, with the cause", func() {
		foreign := newPod(cluster.NewNamespace(), "web", signerName)
		request, _ := foreign.submit(keys.ECDSAP256)
		Expect(foreign.answered(request)).To(And(HaveField("Type", "Denied"), HaveField("Message", ContainSubstring(foreign.in.Name))))

		web := newPod(ns, "web", signerName)
		request, _ = web.submit(keys.ECDSAP256, func(s *certificatesv1.PodCertificateRequestSpec) {
			s.UnverifiedUserAnnotations = map[string]string{"acme.test/name": "admin"}
		})
		Expect(web.answered(request)).To(And(HaveField("Type", "Denied"), HaveField("Reason", "InvalidUnverifiedUserAnnotations")))

		signer.Apply(signerSpec(`uris: ["spiffe://acme.test/ns/{namespace}/sa/db"]`)).Ready()
		request, _ = web.submit(keys.ECDSAP256)
		Expect(web.answered(request)).To(And(HaveField("Type", "Denied"), HaveField("Message", And(ContainSubstring(idOf("web")), ContainSubstring(idOf("db"))))))
	})

	It("gives a pod the DNS names that it asks for, if policy allows them", func() {
		signer.Apply(signerSpec(ownIDs + `, dnsNames: ["*.{namespace}.svc"]`)).Ready()
		web, own := newPod(ns, "web", signerName), "web."+ns.Name+".svc"
		ask := func(names string) *certificatesv1.PodCertificateRequest {
			request, _ := web.submit(keys.ECDSAP256, func(s *certificatesv1.PodCertificateRequestSpec) {
				s.UnverifiedUserAnnotations = map[string]string{v1.DNSNamesAnnotation: names}
			})
			return request
		}
		request := ask(own + ",\n API." + ns.Name + ".svc., " + own + ",")
		Expect(web.answered(request).Type).To(Equal("Issued"))
		Expect(cert.Parse([]byte(request.Status.CertificateChain))).To(And(
			HaveField("DNSNames", HaveExactElements(own, "api."+ns.Name+".svc")), HaveField("URIs", HaveLen(1))))
		Expect(web.answered(ask(own + ",db.bank.svc"))).To(And(HaveField("Type", "Denied"), HaveField("Message", HavePrefix(`userAnnotations[certwright.io/dns-names]: "db.bank.svc" is not allowed`))))
		Expect(web.answered(ask("a b"))).To(And(HaveField("Reason", "InvalidUnverifiedUserAnnotations"), HaveField("Message", And(ContainSubstring("not a DNS name"), HaveSuffix("commas between them")))))
	})

	It("answers a request that came before it did", func() {
		signer.Apply("issuerRef: {name: root-" + ns.Name + "}").Ready()
		Eventually(bundle).Should(BeEmpty())
		web := newPod(ns, "web", signerName)
		request, _ := web.submit(keys.ECDSAP256)
		Eventually(plane.Kubectl).WithArguments("", "get", "events", "-n", ns.Name).Should(ContainSubstring("spec.clusterSigner"))
		By("not denying it for a typo in the policy, which the kubelet would take as final")
		signer.Apply(signerSpec(`uris: ["spiffe://acme.test/ns/{namespaec}/**"]`))
		Eventually(plane.Kubectl).WithArguments("", "get", "events", "-n", ns.Name).Should(ContainSubstring("invalid policy entry"))
		signer.Apply(signerSpec(ownIDs))
		Expect(web.answered(request).Type).To(Equal("Issued"))
	})

	DescribeTable("has a pod wait for what only the authority's owner can mend", func(faulty func() string, cause string) {
		// A new authority, since one that exists would go on signing with the certificate that it has.
		name := "faulty-" + ns.Name
		authority := system.Authority(name).Apply(faulty() + ", rotation: {propagation: 0s}")
		authority.Ready()
		web := newPod(ns, "web", "certwright.io/certwright-system."+name)
		request, _ := web.submit(keys.ECDSAP256)
		Eventually(plane.Kubectl).WithArguments("", "get", "events", "-n", ns.Name).Should(ContainSubstring(cause))
		authority.Apply(signerSpec(ownIDs) + ", rotation: {propagation: 0s}")
		Expect(web.answered(request).Type).To(Equal("Issued"))
	},
		Entry("an end within the hour", func() string { return signerSpec(ownIDs) + ", validity: 50m" }, "Kubernetes demands 1h; renew or replace it"),
		Entry("a policy that allows less", func() string { return signerSpec(ownIDs + ", maxValidity: 30m") }, "raise maxValidity"),
		Entry("no trust domain", func() string { return strings.Replace(signerSpec(ownIDs), "trustDomain: acme.test", "", 1) }, "spec.clusterSigner.trustDomain"),
		Entry("a chain that forbids the usages", func() string { return signerSpec(ownIDs) + ", extensions: {extendedKeyUsage: [codeSigning]}" }, "codeSigning"),
	)

	It("tells a 1.35 kubelet that it is too old, and does not blame the key", func() {
		web := newPod(ns, "web", signerName)
		Expect(web.answered(web.submitAsOldKubelet())).To(And(HaveField("Type", "Denied"),
			HaveField("Message", And(ContainSubstring("kubelet of node "+nodeName+" is 1.35"), ContainSubstring("1.36"), Not(ContainSubstring("keyType"))))))
	})

	It("carries two pods through a root rotation, and keeps the old root for as long as they need it", func(ctx SpecContext) {
		const propagation = 4 * time.Second
		pods := []pod{newPod(ns, "web", signerName), newPod(ns, "db", signerName)}
		names := []string{"web", "db"}
		dirs := make([]string, 2)
		credentials := make([][]byte, 2)
		identities := make([]*mount.TLS, 2)
		project := func(i int) {
			Expect(workload.WriteVolume(dirs[i], map[string][]byte{"credentials.pem": credentials[i], "roots.pem": []byte(bundle())})).To(Succeed())
		}
		for i, p := range pods {
			dirs[i] = GinkgoT().TempDir()
			credentials[i] = p.credentials(keys.ECDSAP256)
			project(i)
			var err error
			identities[i], err = mount.OpenFiles(mount.Files{Certificate: filepath.Join(dirs[i], "credentials.pem"), Roots: filepath.Join(dirs[i], "roots.pem")})
			Expect(err).NotTo(HaveOccurred())
		}
		traffic := workload.StartTraffic(ctx, 1, 2, func(from, to int) (string, error) {
			_, seen, err := workload.Handshake(identities[to].ServerConfigForURIs(idOf(names[from])), identities[from].ClientConfigForURIs(idOf(names[to])))
			if err != nil {
				return "", err
			}
			return fmt.Sprintf("%x", seen.PeerCertificates[0].AuthorityKeyId), nil
		})
		DeferCleanup(func() { traffic.Stop() })
		// carryTraffic keeps the bundles current until done, and for some handshakes more.
		carryTraffic := func(done func() bool) {
			GinkgoHelper()
			enough := -1
			Eventually(func() bool {
				project(0)
				project(1)
				if enough < 0 && done() {
					enough = traffic.Tally().Exchanges + 20
				}
				return enough >= 0 && traffic.Tally().Exchanges >= enough
			}).Should(BeTrue())
		}

		carryTraffic(func() bool { return true })
		root.Apply(fmt.Sprintf("rotation: {propagation: %v, overlap: 1s}", propagation)).Rotate("1")
		carryTraffic(func() bool { r := root.Get().Status.Rotation; return r != nil && r.Phase == v1.Retiring })
		Expect(root.Get().Status.Rotation).To(And(HaveField("WaitingFor", ContainSubstring("Kubernetes")), HaveField("Until.Time", BeTemporally("~", time.Now().Add(24*time.Hour), 15*time.Minute))))

		By("refreshing one pod, and the other only after the overlap has passed")
		overlapEnds := time.Now().Add(2 * time.Second)
		credentials[0] = pods[0].credentials(keys.ECDSAP256)
		carryTraffic(func() bool { return time.Now().After(overlapEnds) })
		Expect(cert.ParseAll([]byte(bundle()))).To(HaveLen(2))
		credentials[1] = pods[1].credentials(keys.ECDSAP256)
		carryTraffic(func() bool { return true })

		By("dropping the old root once told that no overlap is wanted")
		root.Apply("rotation: {propagation: 0s, overlap: 0s}")
		carryTraffic(func() bool { return bundle() == root.Get().Status.Certificate })
		Expect(traffic.Stop()).To(And(HaveField("Failures", BeEmpty()), HaveField("Signers", HaveLen(2))))
	})

	It("repairs its ClusterTrustBundle", func() {
		want := bundle()
		Expect(cluster.Delete(context.Background(), &certificatesv1.ClusterTrustBundle{ObjectMeta: metav1.ObjectMeta{Name: bundleKey().Name}})).To(Succeed())
		Eventually(bundle).Should(Equal(want))
	})

	Context("given a CertificateSigningRequest", func() {
		openssl := func(args ...string) string { return openssltest.Run(GinkgoTB(), args...) }
		file := func(data string) string { return openssltest.File(GinkgoTB(), data) }
		submit := func(name, key, more string) func() certificatesv1.CertificateSigningRequestStatus {
			GinkgoHelper()
			name = ns.Name + "-" + name
			request := openssl("req", "-new", "-newkey", key, "-noenc", "-keyout", os.DevNull, "-subj", "/CN=app",
				"-addext", "subjectAltName=DNS:app.test", "-addext", "basicConstraints=CA:TRUE")
			ns.Apply(fmt.Sprintf("{apiVersion: certificates.k8s.io/v1, kind: CertificateSigningRequest, metadata: {name: %s}, spec: {signerName: %s, request: %s, %s}}",
				name, signerName, base64.StdEncoding.EncodeToString([]byte(request)), more))
			return func() certificatesv1.CertificateSigningRequestStatus {
				var r certificatesv1.CertificateSigningRequest
				Expect(cluster.Get(context.Background(), types.NamespacedName{Name: name}, &r)).To(Succeed())
				return r.Status
			}
		}
		decide := func(verb, name string) {
			GinkgoHelper()
			Expect(plane.Kubectl("", "certificate", verb, ns.Name+"-"+name)).To(ContainSubstring(name))
		}

		It("signs it once it is approved, with its usages and its life, and never as a CA", func() {
			waiting := submit("waiting", "ed25519", "usages: [client auth]")
			denied := submit("denied", "ed25519", "usages: [client auth]")
			decide("deny", "denied")
			approved := submit("app", "rsa:2048", "usages: [digital signature, server auth], expirationSeconds: 7200")
			decide("approve", "app")
			Eventually(approved).Should(HaveField("Certificate", Not(BeEmpty())))
			Expect(waiting().Certificate).To(BeEmpty())
			Expect(denied().Certificate).To(BeEmpty())

			chain := file(string(approved().Certificate))
			Expect(openssl("verify", "-x509_strict", "-purpose", "sslserver", "-verify_hostname", "app.test", "-CAfile", file(bundle()), "-untrusted", chain, chain)).To(HaveSuffix("OK\n"))
			Expect(openssl("x509", "-in", chain, "-noout", "-ext", "keyUsage,extendedKeyUsage,basicConstraints")).To(And(
				ContainSubstring(" Digital Signature\n"), ContainSubstring(" TLS Web Server Authentication\n"), ContainSubstring("CA:FALSE")))
			Expect(cert.Parse(approved().Certificate)).To(HaveField("NotAfter", BeTemporally("~", time.Now().Add(2*time.Hour), 2*time.Minute)))
		})

		DescribeTable("fails a bad one, with the cause", func(key, usages, cause string) {
			status := submit("bad", key, "usages: ["+usages+"]")
			decide("approve", "bad")
			Eventually(status).Should(HaveField("Conditions", ContainElement(And(HaveField("Type", certificatesv1.CertificateFailed), HaveField("Message", ContainSubstring(cause))))))
			Expect(status().Certificate).To(BeEmpty())
		},
			Entry("a weak key", "rsa:1024", "client auth", "2048"),
			Entry("a CA's usage", "ed25519", "cert sign", "only for authorities"),
			Entry("a responder's usage", "ed25519", "ocsp signing", "only for authorities"),
			Entry("a usage outside the chain's", "ed25519", "code signing", "codeSigning"),
		)
	})

	It("cannot be an authority in a tenant's namespace", func() {
		ns.Authority("own").Apply("clusterSigner: {trustDomain: acme.test}").Reports(v1.ReasonDenied, "spec.clusterSigner")
		ns.Authority("own").Apply("trust: {clusterTrustBundle: true}").Reports(v1.ReasonDenied, "spec.trust.clusterTrustBundle")
	})
})

var _ = It("On a cluster without the pod certificate APIs, the operator does the rest and says what it cannot", func(ctx SpecContext) {
	old, err := controlplane.Start(controlplane.Options{APIServerFlags: map[string]string{
		"runtime-config": "certificates.k8s.io/v1/podcertificaterequests=false,certificates.k8s.io/v1/clustertrustbundles=false",
	}})
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(old.Stop)
	installed, err := old.Install(ctx)
	Expect(err).NotTo(HaveOccurred())
	_, err = installed.StartOperator(ctx, controlplane.OperatorOptions{Log: GinkgoWriter})
	Expect(err).NotTo(HaveOccurred())

	ns := clustertest.Connect(old.Config).Namespace("certwright-system")
	root := ns.Authority("root").Apply("clusterSigner: {trustDomain: acme.test}, trust: {clusterTrustBundle: true}").Ready()
	Expect(root.Status.Warnings).To(ConsistOf(ContainSubstring("no PodCertificateRequest"), ContainSubstring("no ClusterTrustBundle")))
	ns.Request("web").Apply("issuerRef: {name: root}, dnsNames: [web.test]").Ready()
})
