package e2e

import (
	"context"
	"io"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"certwright.io/certwright/test/rig/controlplane"
)

var (
	installation *controlplane.Installation
	// operatorLog is what every process that the suite has started wrote.
	operatorLog = gbytes.NewBuffer()
)

// install applies config/default. The suite then fails if RBAC refuses the
// operator anything, even an event that no spec looks for, or if a library's
// chatter reaches the log, where the operator's own messages are reasons.
func install() {
	GinkgoHelper()
	var err error
	installation, err = plane.Install(context.Background())
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(func() {
		for line := range strings.Lines(string(operatorLog.Contents())) {
			Expect(line).NotTo(MatchRegexp(`forbidden: (User|user not permitted)`))
			if strings.Contains(line, `"level":"INFO"`) {
				Expect(line).To(MatchRegexp(`"msg":"([A-Z][A-Za-z]+|Waiting for the lease)"`))
			}
		}
	})
}

// startOperator is the one place that says how the suite runs the operator: as
// the installed ServiceAccount, with the Deployment's arguments. The rotation
// proof calls it after every kill, and it does not wait for a dead one's lease.
func startOperator() {
	GinkgoHelper()
	started, err := installation.StartOperator(context.Background(), controlplane.OperatorOptions{
		Args: []string{"--revocation-bind-address", revocationAddress},
		Log:  io.MultiWriter(operatorLog, GinkgoWriter),
	})
	Expect(err).NotTo(HaveOccurred())
	operator = started
}
