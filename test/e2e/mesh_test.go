package e2e

import (
	"context"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/workload"
)

// The delays of a copy and a volume together leave two seconds of propagation spare.
const (
	meshMaxDelay    = time.Second
	meshCopyDelay   = time.Second
	meshPropagation = 4 * time.Second
	meshWaits       = "rotation: {propagation: 4s, overlap: 4s}"
	meshHost        = "mesh.test"
)

type authorityHandle = clustertest.Handle[*v1.CertificateAuthority]

// A mesh is a few workloads that call each other while their roots change.
type mesh struct {
	namespaces []clustertest.Namespace
	volumes    []workload.Volume
	traffic    *workload.Traffic
	warnings   *warningLog
}

func newMesh(namespaces ...clustertest.Namespace) *mesh {
	return &mesh{namespaces: namespaces, warnings: watchWarnings(namespaces...)}
}

// under is the spec of a workload's request.
func under(issuer string) string {
	return fmt.Sprintf("issuerRef: {name: %s}, dnsNames: [%s]", issuer, meshHost)
}

// mount gives each Secret a prompt workload and a late one, so that every change
// is met in both orders.
func (m *mesh) mount(ns clustertest.Namespace, secrets ...string) {
	GinkgoHelper()
	var volumes []workload.Volume
	for _, secret := range secrets {
		for _, delay := range []time.Duration{0, meshMaxDelay} {
			volumes = append(volumes, workload.Volume{Secret: secret, Dir: GinkgoT().TempDir(), Delay: delay})
		}
	}
	kubelet, err := workload.StartKubelet(context.Background(), plane.Config, ns.Name, volumes)
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(kubelet.Stop)
	m.volumes = append(m.volumes, volumes...)
}

func (m *mesh) start() {
	GinkgoHelper()
	exchange, err := workload.MutualTLS(m.volumes, meshHost)
	Expect(err).NotTo(HaveOccurred())
	m.traffic = workload.StartTraffic(context.Background(), uint64(GinkgoRandomSeed()), len(m.volumes), exchange)
	DeferCleanup(func() { m.traffic.Stop() })
	m.carryTraffic()
	Expect(m.traffic.Tally().Failures).To(BeEmpty(), "before any change")
}

// carryTraffic waits for enough exchanges to have covered most pairs.
func (m *mesh) carryTraffic() {
	GinkgoHelper()
	enough := m.traffic.Tally().Exchanges + 2*len(m.volumes)*len(m.volumes)
	Eventually(m.traffic.Tally).Should(HaveField("Exchanges", BeNumerically(">=", enough)))
}

// propagate is the recipes' "wait one propagation".
func (m *mesh) propagate() {
	GinkgoHelper()
	Eventually(time.Now).Should(BeTemporally(">", time.Now().Add(meshPropagation)))
}

// expectOnly waits until every ca.crt, stored or mounted, has exactly these roots.
func (m *mesh) expectOnly(roots ...string) {
	GinkgoHelper()
	want := haveRoots(roots...)
	Eventually(func(g Gomega) {
		for _, ns := range m.namespaces {
			for name, bundle := range bundlesIn(ns) {
				g.Expect(bundle).To(want, "%s in %s", name, ns.Name)
			}
		}
		for _, v := range m.volumes {
			g.Expect(os.ReadFile(filepath.Join(v.Dir, "ca.crt"))).To(want, "the volume of %s", v.Secret)
		}
	}).WithPolling(250 * time.Millisecond).Should(Succeed())
}

// expectUnbroken ends the traffic, which that many roots must have carried.
func (m *mesh) expectUnbroken(roots int) {
	GinkgoHelper()
	m.carryTraffic()
	tally := m.traffic.Stop()
	AddReportEntry("tally", fmt.Sprintf("%d exchanges, %d failed", tally.Exchanges, len(tally.Failures)))
	Expect(tally.Failures).To(BeEmpty())
	Expect(tally.Signers).To(HaveLen(roots), "each root must have carried traffic")
	Expect(m.warnings.all()).NotTo(ContainElement(ContainSubstring("another root")))
}

func bundlesIn(ns clustertest.Namespace) map[string][]byte {
	GinkgoHelper()
	var secrets corev1.SecretList
	var configMaps corev1.ConfigMapList
	Expect(ns.List(context.Background(), &secrets, client.InNamespace(ns.Name))).To(Succeed())
	Expect(ns.List(context.Background(), &configMaps, client.InNamespace(ns.Name))).To(Succeed())
	bundles := map[string][]byte{}
	for _, secret := range secrets.Items {
		bundles["Secret "+secret.Name] = secret.Data["ca.crt"]
	}
	for _, configMap := range configMaps.Items {
		bundles["ConfigMap "+configMap.Name] = []byte(configMap.Data["ca.crt"])
	}
	return bundles
}

// haveRoots matches a ca.crt with exactly these roots, given in PEM.
func haveRoots(roots ...string) types.GomegaMatcher {
	GinkgoHelper()
	fingerprints := func(bundle []byte) (all []string, err error) {
		certificates, err := cert.ParseAll(bundle)
		for _, c := range certificates {
			all = append(all, cert.Fingerprint(c))
		}
		return all, err
	}
	var want []string
	for _, root := range roots {
		want = append(want, cert.Fingerprint(parsePEM(root)))
	}
	return WithTransform(fingerprints, ConsistOf(want))
}

func parsePEM(text string) *x509.Certificate {
	GinkgoHelper()
	return certificateOf(v1.CertificateStatus{Certificate: text})
}

// replaced waits until an authority has another key than before and nothing left
// to retire, and returns its certificate.
func replaced(authority authorityHandle, before *v1.CertificateAuthority) string {
	GinkgoHelper()
	Eventually(authority.Get).WithPolling(100 * time.Millisecond).Should(And(
		HaveField("Status.KeyID", Not(Equal(before.Status.KeyID))), HaveField("Status.Rotation", BeNil())))
	status := authority.Ready().Status
	Expect(status.Blocked).To(BeEmpty())
	return status.Certificate
}

// rotateFully asks for a new key, and is then [replaced].
func rotateFully(authority authorityHandle) string {
	GinkgoHelper()
	before := authority.Ready()
	authority.Rotate(before.Status.KeyID)
	return replaced(authority, before)
}
