package controlplane

import (
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("An operator", Ordered, func() {
	var plane *ControlPlane

	BeforeAll(func() {
		var err error
		plane, err = Start(Options{})
		Expect(err).NotTo(HaveOccurred())
		DeferCleanup(plane.Stop)
	})

	start := func(ctx SpecContext) *Operator {
		GinkgoHelper()
		operator, err := plane.StartOperator(ctx, OperatorOptions{Log: GinkgoWriter})
		Expect(err).NotTo(HaveOccurred())
		return operator
	}

	It("exits cleanly when stopped", func(ctx SpecContext) {
		Expect(start(ctx).Stop()).To(Succeed())
	})

	It("gets no chance to when killed", func(ctx SpecContext) {
		operator := start(ctx)
		operator.Kill()
		Expect(operator.Stop()).To(MatchError(ContainSubstring("signal: killed")))
	})

	It("is not waited for once it has refused its arguments", func(ctx SpecContext) {
		var log strings.Builder
		Expect(plane.StartOperator(ctx, OperatorOptions{Args: []string{"--nonsense"}, Log: &log})).Error().
			To(MatchError(ContainSubstring("ended before it was ready")))
		Expect(log.String()).To(ContainSubstring("nonsense"))
	})

	It("listens only where it was told to", func(ctx SpecContext) {
		operator := start(ctx)
		Eventually(listeners, timeout).WithArguments(operator.cmd.Process.Pid).
			Should(ConsistOf(operator.MetricsAddress, operator.ProbeAddress))
	})

	It("ends with its control plane", func(ctx SpecContext) {
		operator := start(ctx)
		Expect(plane.Stop()).To(Succeed())
		Expect(operator.Exited()).To(BeClosed())
	})
})
