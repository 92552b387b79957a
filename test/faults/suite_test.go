// Package faults runs the built binary against a real API server while things
// go wrong. The specs only cause trouble and wait for it to be over. After each
// one, every version of every Secret is audited, and all that the operator has
// said is searched for keys.
package faults

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
)

var kills = flag.Int("kills", 8, "the least number of times to kill the operator")

const pollQuickly = 10 * time.Millisecond

var (
	plane   *controlplane.ControlPlane
	cluster clustertest.Cluster
	// apiProxy is the operator's only way to the API server.
	apiProxy    *proxy
	secretWatch *observer
	// operatorOutput is the operators' logs and metrics, and all they sent but Secrets.
	operatorOutput transcript
	// operator is the running process. A spec that ends it must start another.
	operator *controlplane.Operator
	// random starts anew from Ginkgo's seed for each spec, so that one can run alone.
	random *sharedRandom
)

func TestFaults(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "Faults")
}

var _ = BeforeSuite(func() {
	log.SetLogger(GinkgoLogr)
	var err error
	// Secrets are watched straight from etcd, which forgets nothing, so that the
	// observer misses no version when the API server restarts.
	plane, err = controlplane.Start(controlplane.Options{APIServerFlags: map[string]string{
		"watch-cache-sizes": "secrets#0", "etcd-compaction-interval": "0",
	}})
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(plane.Stop)
	cluster = clustertest.Connect(plane.Config)
	// After an outage, one retry may be a minute away.
	SetDefaultEventuallyTimeout(2 * time.Minute)
	SetDefaultEventuallyPollingInterval(100 * time.Millisecond)
	secretWatch = startObserver()
	apiProxy = startProxy()
	operator = startOperator()
	DeferCleanup(func() error { return operator.Stop() })
})

var _ = BeforeEach(func() {
	fixtures = nil
	random = &sharedRandom{random: rand.New(rand.NewPCG(uint64(GinkgoRandomSeed()), 0))}
})

var _ = JustAfterEach(func() { apiProxy.set(nil) })

var _ = AfterEach(func() {
	Expect(operator.Exited()).NotTo(BeClosed(), "the operator ended by itself")
	if !CurrentSpecReport().Failed() {
		for _, f := range fixtures {
			f.verify()
		}
	}
	scrape(operator)
	history := secretWatch.history()
	Expect(audit(secretWatch.take(history))).To(Succeed())
	Expect(leaks(operatorOutput.bytes(), secretValues(history))).To(BeEmpty())
})

var _ = AfterSuite(func() {
	for _, part := range []string{`"level":"DEBUG"`, `"conditions":`, "events.k8s.io", "certwright_issuances_total"} {
		Expect(bytes.Contains(operatorOutput.bytes(), []byte(part))).To(BeTrue(), "the search for keys had no %s to look at", part)
	}
	history := secretWatch.history()
	AddReportEntry("checked", fmt.Sprintf("%d versions of Secrets, and %d kB of output for %d keys and passwords",
		len(history), len(operatorOutput.bytes())/1000, len(secretValues(history))))
})

func startOperator(args ...string) *controlplane.Operator {
	GinkgoHelper()
	started, err := plane.StartOperator(context.Background(), controlplane.OperatorOptions{
		Kubeconfig: apiProxy.kubeconfig, Args: append(args, "--log-level=debug"), Log: io.MultiWriter(&operatorOutput, GinkgoWriter),
	})
	Expect(err).NotTo(HaveOccurred())
	return started
}

// scrape returns an operator's metrics, and adds them to operatorOutput.
func scrape(o *controlplane.Operator) string {
	GinkgoHelper()
	response, err := http.Get("http://" + o.MetricsAddress + "/metrics")
	Expect(err).NotTo(HaveOccurred())
	defer response.Body.Close()
	metrics, err := io.ReadAll(io.TeeReader(response.Body, &operatorOutput))
	Expect(err).NotTo(HaveOccurred())
	return string(metrics)
}

type sharedRandom struct {
	mu     sync.Mutex
	random *rand.Rand
}

func (r *sharedRandom) below(n int) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.random.IntN(n)
}
