package clustertest

import (
	"os/exec"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

// Output returns what a command that must succeed writes to standard output.
func Output(cmd *exec.Cmd) string {
	GinkgoHelper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	err := cmd.Run()
	Expect(err).NotTo(HaveOccurred(), "%s\n%s%s", cmd, &stdout, &stderr)
	return stdout.String()
}
