package e2e

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"certwright.io/certwright/internal/controlplane"
)

// startOperator is the one place that says how the suite runs the operator.
// The rotation proof calls it after every kill, so a new process must get to
// work at once, without waiting for a dead one's lease.
func startOperator() {
	GinkgoHelper()
	started, err := plane.StartOperator(context.Background(), controlplane.OperatorOptions{
		Args: []string{"--revocation-bind-address", revocationAddress},
		Log:  GinkgoWriter,
	})
	Expect(err).NotTo(HaveOccurred())
	operator = started
}
