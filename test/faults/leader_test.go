package faults

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	coordinationv1 "k8s.io/api/coordination/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/test/rig/controlplane"
)

const (
	leading = `leader_election_master_status{name="certwright"} 1`
	issuing = `(?m)^certwright_issuances_total\S* [1-9]`
)

var _ = Describe("Two operators", func() {
	// candidate competes for the lease in a namespace.
	candidate := func(namespace string) *controlplane.Operator {
		o := startOperator("--leader-elect", "--leader-election-namespace", namespace)
		DeferCleanup(o.Kill)
		return o
	}
	BeforeEach(func() {
		Expect(operator.Stop()).To(Succeed())
		DeferCleanup(func() { operator = startOperator() })
	})

	It("hand over a rotation when the leader is killed", func(ctx context.Context) {
		leases := cluster.NewNamespace().Name
		leader := candidate(leases)
		Eventually(scrape).WithArguments(leader).Should(ContainSubstring(leading))
		operator = candidate(leases)
		f := newFixture().issue()
		Expect(scrape(operator)).NotTo(MatchRegexp(issuing), "the standby must do nothing")

		old := f.startRotation()
		Eventually(f.Authority("root").Get).WithPolling(pollQuickly).Should(HaveField("Status.TrustedRoots", HaveLen(2)))
		leader.Kill()
		// The lease lapses as usual, but after one second and not fifteen.
		lease := &coordinationv1.Lease{ObjectMeta: metav1.ObjectMeta{Namespace: leases, Name: "certwright"}}
		Expect(cluster.Patch(ctx, lease, client.RawPatch(types.MergePatchType, []byte(`{"spec":{"leaseDurationSeconds":1}}`)))).To(Succeed())
		f.await(f.rootReplaced(old))
		Expect(scrape(operator)).To(ContainSubstring(leading))
	})

	It("that both lead agree on every key", func() {
		rival := candidate(cluster.NewNamespace().Name)
		operator = candidate(cluster.NewNamespace().Name)
		for _, o := range []*controlplane.Operator{operator, rival} {
			Eventually(scrape).WithArguments(o).Should(ContainSubstring(leading))
		}
		f := newFixture().issue()
		f.rotate()
		f.revoke()
		for _, o := range []*controlplane.Operator{operator, rival} {
			Expect(scrape(o)).To(MatchRegexp(issuing), "each must have won some of the races")
		}
	})
})
