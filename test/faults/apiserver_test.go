package faults

import (
	"fmt"
	"net/http"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("An API server", func() {
	// An operator remembers broken watches, and would keep the next spec waiting.
	BeforeEach(func() {
		DeferCleanup(func() {
			operator.Kill()
			operator = startOperator()
		})
	})

	It("that answers 409, 429 and 500, cuts watches and drops replies costs only time", func() {
		faults := []fault{http.StatusConflict, http.StatusTooManyRequests, http.StatusInternalServerError, hangUp, dropReply}
		injected := map[fault]int{}
		turn := 0
		cuts := 0
		apiProxy.set(func(c call) fault {
			// They take turns, so that every seed has them all.
			next := faults[turn%len(faults)]
			chosen := random.below(4) == 0
			if !chosen || c.isWatch() {
				return noFault
			}
			onlyForWrites := next == http.StatusConflict || next == dropReply
			if onlyForWrites && !c.isWrite() {
				return noFault
			}
			injected[next]++
			turn++
			return next
		})
		f := newFixture()
		f.meanwhile = func() {
			// The client library backs off for up to a minute from watches that keep ending.
			if cuts < 2 && random.below(20) == 0 {
				apiProxy.cutWatches()
				cuts++
			}
		}
		f.issue().rotate()
		apiProxy.cutWatches()
		f.revoke()
		apiProxy.set(nil)
		Expect(injected).To(HaveLen(len(faults)))
		AddReportEntry("faults", fmt.Sprintf("%d conflicts, %d throttled, %d errors, %d requests and %d replies dropped, watches cut %d times",
			injected[faults[0]], injected[faults[1]], injected[faults[2]], injected[hangUp], injected[dropReply], cuts+1))
	})

	It("that never confirms a write to a Secret gets no second key", func() {
		apiProxy.set(func(c call) fault {
			if c.isWrite() && c.isForSecrets() {
				return dropReply
			}
			return noFault
		})
		f := newFixture().issue()
		history := secretWatch.history()
		for _, leaf := range leaves {
			Expect(values(history, f.Name, leaf.name, "tls.crt")).To(HaveLen(1), leaf.name)
		}
		f.rotate()
	})

	It("that restarts in a rotation hides no change to other people's Secrets and ConfigMaps", func() {
		// These are apart from the fixture, whose rotation would wake them anyway.
		apart := cluster.NewNamespace()
		clearAfterwards(apart)
		putCSRs := func(dnsName string) {
			apart.PutSecret("csr", map[string][]byte{"csr": newCSR(dnsName)})
			apart.Apply(fmt.Sprintf("{apiVersion: v1, kind: ConfigMap, metadata: {name: csr}, data: {csr: %q}}", newCSR(dnsName)))
		}
		putCSRs("before.test")
		apart.Authority("root").Apply("")
		apart.Request("secret").Apply("issuerRef: {name: root}, csrRef: {kind: Secret, name: csr, key: csr}").Ready()
		apart.Request("configmap").Apply("issuerRef: {name: root}, csrRef: {kind: ConfigMap, name: csr, key: csr}").Ready()
		f := newFixture().issue()
		old := f.startRotation()
		Eventually(f.Authority("root").Get).WithPolling(pollQuickly).ShouldNot(HaveField("Status.Certificate", old))

		// The watch on Secrets can resume afterwards. The one on ConfigMaps is told
		// that its version is too old, and so never hears of the change.
		apiProxy.set(func(call) fault { return hangUp })
		apiProxy.cutWatches()
		putCSRs("after.test")
		Expect(plane.RestartAPIServer()).To(Succeed())
		apiProxy.set(nil)

		for _, name := range []string{"secret", "configmap"} {
			Eventually(func() []string { return certificates(apart.Secret(name).Data["tls.crt"])[0].DNSNames }).Should(ConsistOf("after.test"), name)
		}
		f.await(f.rootReplaced(old))
	})

	It("whose etcd restarts in a rotation loses nothing", func() {
		f := newFixture().issue()
		old := f.startRotation()
		Expect(plane.RestartEtcd()).To(Succeed())
		f.await(f.rootReplaced(old))
	})
})
