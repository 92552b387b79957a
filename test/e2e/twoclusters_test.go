package e2e

import (
	"context"
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/test/rig/clustertest"
)

// copyTrust plays a scheduled job, which copies one side's ConfigMap "trust" to the other's "peer".
func copyTrust(from, to clustertest.Namespace) {
	copyOnce := func() error {
		var trust corev1.ConfigMap
		if err := from.Get(context.Background(), from.Key("trust"), &trust); err != nil {
			return client.IgnoreNotFound(err)
		}
		return to.TryApply(fmt.Sprintf("{apiVersion: v1, kind: ConfigMap, metadata: {name: peer}, data: {ca.crt: %q}}", trust.Data["ca.crt"]))
	}
	stop := make(chan struct{})
	var job errgroup.Group
	job.Go(func() error {
		for ticks := time.Tick(meshCopyDelay); ; {
			select {
			case <-stop:
				return nil
			case <-ticks:
				if err := copyOnce(); err != nil {
					return err
				}
			}
		}
	})
	DeferCleanup(func() error {
		close(stop)
		return job.Wait()
	})
}

// Namespaces stand for the clusters of docs/moving.md: no object in one names the other.
var _ = Describe("Two clusters that exchange roots through ConfigMaps", Label("moving"), func() {
	const (
		exporting = "trust: {configMapName: trust}, " + meshWaits
		issuing   = "issuerRef: {name: root}, " + meshWaits
		peer      = "{configMapRef: {name: peer}}"
	)
	var (
		east, west clustertest.Namespace
		m          *mesh
	)
	BeforeEach(func() {
		east, west = cluster.NewNamespace(), cluster.NewNamespace()
		m = newMesh(east, west)
		for _, side := range m.namespaces {
			side.Authority("root").Apply(exporting)
			side.Authority("services").Apply(issuing)
			side.Request("web").Apply(under("services")).Ready()
			m.mount(side, "web")
		}
		copyTrust(east, west)
		copyTrust(west, east)
	})
	connect := func(authority, spec string) {
		GinkgoHelper()
		for _, side := range m.namespaces {
			side.Authority(authority).Apply(spec + ", additionalRoots: [" + peer + "]")
		}
		for _, side := range m.namespaces {
			Eventually(side.Authority(authority).Get).Should(HaveField("Status.TrustedRoots", HaveLen(2)))
		}
		m.propagate()
		m.start()
	}

	It("fail no handshake when each rotates, and hand no retired root back", func() {
		connect("root", exporting)
		eastRoot := rotateFully(east.Authority("root"))
		westRoot := rotateFully(west.Authority("root"))
		m.expectOnly(eastRoot, westRoot)
		m.expectUnbroken(4)
		for _, side := range m.namespaces {
			Eventually(side.Authority("root").Get).Should(HaveField("Status.Warnings", BeEmpty()))
		}
	})

	It("keep a third root to one side, if it is the intermediates that list them", func() {
		connect("services", issuing)
		third := newOutsideCA("/CN=Third").certificate
		east.Authority("services").Apply(fmt.Sprintf("%s, additionalRoots: [%s, {pem: %q}]", issuing, peer, third))

		By("rotating both at once")
		eastBefore, westBefore := east.Authority("root").Ready(), west.Authority("root").Ready()
		east.Authority("root").Rotate("1")
		west.Authority("root").Rotate("1")
		eastRoot := replaced(east.Authority("root"), eastBefore)
		westRoot := replaced(west.Authority("root"), westBefore)
		Eventually(bundlesIn).WithArguments(east).Should(HaveKeyWithValue("Secret web", haveRoots(eastRoot, westRoot, third)))
		Eventually(bundlesIn).WithArguments(west).Should(HaveKeyWithValue("Secret web", haveRoots(eastRoot, westRoot)))

		east.Authority("services").Apply(issuing + ", additionalRoots: [" + peer + "]")
		Eventually(bundlesIn).WithArguments(east).Should(HaveKeyWithValue("Secret web", haveRoots(eastRoot, westRoot)))
		m.expectUnbroken(4)
	})
})
