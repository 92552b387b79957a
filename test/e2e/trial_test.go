package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/workload"
)

// No exchange may fail if every write reaches a workload within propagation.
// The gap between the two leaves a loaded machine four seconds to be late by.
const (
	proofWorkloads   = 20
	proofMaxDelay    = 2 * time.Second
	proofPropagation = 6 * time.Second
	proofOverlap     = proofPropagation
)

type conditions struct {
	propagation  time.Duration
	killOperator bool
}

var (
	proofConditions = conditions{propagation: proofPropagation, killOperator: true}
	// A restart would give workloads the time that the control denies them.
	controlConditions = conditions{propagation: 0, killOperator: false}
)

// A trial is a rotation with workloads to break. Delays, pairs and kills come
// from Ginkgo's seed: -ginkgo.seed=N.
type trial struct {
	conditions
	random  *rand.Rand
	volumes []workload.Volume
	kubelet *workload.Kubelet
	traffic *workload.Traffic

	kills int
	// The operator dies at killTime, or sooner at update number killUpdate.
	// Time alone would nearly always find it idle.
	killTime   time.Time
	killUpdate int
}

// newTrial mounts each of the Secrets for one workload.
func newTrial(ns clustertest.Namespace, secrets []string, c conditions) *trial {
	t := &trial{conditions: c, random: rand.New(rand.NewPCG(uint64(GinkgoRandomSeed()), 0))}
	dir := GinkgoT().TempDir()
	// Each delay is drawn from a band of its own, so that every seed has fast and slow.
	band := proofMaxDelay / time.Duration(len(secrets))
	for i, rank := range t.random.Perm(len(secrets)) {
		delay := time.Duration(rank)*band + t.within(band)
		t.volumes = append(t.volumes, workload.Volume{Secret: secrets[i], Dir: filepath.Join(dir, strconv.Itoa(i)), Delay: delay})
	}
	var err error
	t.kubelet, err = workload.StartKubelet(context.Background(), plane.Config, ns.Name, t.volumes)
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(t.kubelet.Stop)
	return t
}

func (t *trial) within(d time.Duration) time.Duration {
	return time.Duration(t.random.Int64N(int64(d)))
}

func (t *trial) start(exchange workload.Exchange) {
	t.traffic = workload.StartTraffic(context.Background(), t.random.Uint64(), len(t.volumes), exchange)
	DeferCleanup(func() { t.traffic.Stop() })
	t.carryTraffic()
	Expect(t.traffic.Tally().Failures).To(BeEmpty(), "before any rotation")
	t.scheduleKill()
}

func (t *trial) carryTraffic() {
	enough := t.traffic.Tally().Exchanges + 5*len(t.volumes)
	Eventually(t.traffic.Tally).Should(HaveField("Exchanges", BeNumerically(">=", enough)))
}

// rotateTwice expects the overlap to be long at first, so that the second
// rotation falls within it on a machine of any speed.
func (t *trial) rotateTwice(rotate func(string), setOverlap func(time.Duration), status func() (keyID string, _ *v1.RotationStatus)) {
	first, _ := status()
	var second string
	rotate("1")
	t.await("the first key to be retiring", func() bool {
		keyID, rotation := status()
		second = keyID
		return keyID != first && rotation != nil && rotation.Phase == v1.Retiring
	})
	rotate("2")
	t.await("the second rotation to start during that overlap", func() bool {
		keyID, rotation := status()
		if rotation == nil {
			return false
		}
		publishingThird := rotation.Phase == v1.Publishing && rotation.RetiringKeys == 1
		signingWithThird := keyID != second && rotation.RetiringKeys == 2
		return publishingThird || signingWithThird
	})
	setOverlap(proofOverlap)
	t.await("both old keys to retire", func() bool {
		keyID, rotation := status()
		return keyID != first && keyID != second && rotation == nil
	})
}

// await kills the operator whenever that is due, until done reports true.
func (t *trial) await(what string, done func() bool) {
	GinkgoHelper()
	By("waiting for " + what)
	Eventually(func() bool {
		due := time.Now().After(t.killTime) || t.kubelet.Updates() >= t.killUpdate
		if due && t.killOperator {
			By("killing the operator")
			Expect(operator.Exited()).NotTo(BeClosed(), "the operator ended by itself")
			operator.Kill()
			t.kills++
			startOperator()
			t.scheduleKill()
		}
		return done()
	}).WithTimeout(3*time.Minute).Should(BeTrue(), what)
}

func (t *trial) scheduleKill() {
	t.killTime = time.Now().Add(t.within(proofOverlap * 5 / 6))
	t.killUpdate = t.kubelet.Updates() + 1 + t.random.IntN(2*len(t.volumes))
}

// finish checks that traffic still flows with only the last key, and counts it all.
func (t *trial) finish() workload.Tally {
	t.carryTraffic()
	tally := t.traffic.Stop()
	AddReportEntry("tally", fmt.Sprintf("%d exchanges, %d failed, operator killed %d times", tally.Exchanges, len(tally.Failures), t.kills))
	if t.killOperator {
		Expect(t.kills).To(BeNumerically(">", 0))
	}
	return tally
}
