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
		dealt, turn, cuts := map[fault]int{}, 0, 0
		wire.set(func(c call) fault {
			// They take turns, so that every seed has them all.
			f := faults[turn%len(faults)]
			onlyForWrites := f == http.StatusConflict || f == dropReply
			if dice.below(4) != 0 || c.isWatch() || onlyForWrites && !c.isWrite() {
				return noFault
			}
			dealt[f]++
			turn++
			return f
		})
		e := newEstate()
		e.meanwhile = func() {
			// The client library backs off for up to a minute from watches that keep ending.
			if cuts < 2 && dice.below(20) == 0 {
				wire.cutWatches()
				cuts++
			}
		}
		e.issue().rotate()
		wire.cutWatches()
		e.revoke()
		wire.set(nil)
		Expect(dealt).To(HaveLen(len(faults)))
		AddReportEntry("faults", fmt.Sprintf("%d conflicts, %d throttled, %d errors, %d requests and %d replies dropped, watches cut %d times",
			dealt[faults[0]], dealt[faults[1]], dealt[faults[2]], dealt[hangUp], dealt[dropReply], cuts+1))
	})

	It("that never confirms a write to a Secret gets no second key", func() {
		wire.set(func(c call) fault {
			if c.isWrite() && c.isForSecrets() {
				return dropReply
			}
			return noFault
		})
		e := newEstate().issue()
		history := seen.history()
		for _, leaf := range leaves {
			Expect(values(history, e.Name, leaf.name, "tls.crt")).To(HaveLen(1), leaf.name)
		}
		e.rotate()
	})

	It("that restarts in a rotation hides no change to other people's Secrets and ConfigMaps", func() {
		// These are apart from the estate, whose rotation would wake them anyway.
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
		e := newEstate().issue()
		old := e.startRotation()
		Eventually(e.Authority("root").Get).WithPolling(pollQuickly).ShouldNot(HaveField("Status.Certificate", old))

		// The watch on Secrets can resume afterwards. The one on ConfigMaps is told
		// that its version is too old, and so never hears of the change.
		wire.set(func(call) fault { return hangUp })
		wire.cutWatches()
		putCSRs("after.test")
		Expect(plane.RestartAPIServer()).To(Succeed())
		wire.set(nil)

		for _, name := range []string{"secret", "configmap"} {
			Eventually(func() []string { return certificates(apart.Secret(name).Data["tls.crt"])[0].DNSNames }).Should(ConsistOf("after.test"), name)
		}
		e.await(e.rootReplaced(old))
	})

	It("whose etcd restarts in a rotation loses nothing", func() {
		e := newEstate().issue()
		old := e.startRotation()
		Expect(plane.RestartEtcd()).To(Succeed())
		e.await(e.rootReplaced(old))
	})
})
