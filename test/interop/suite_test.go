// Package interop has other people's software use what the real operator issues.
package interop

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
	"certwright.io/certwright/test/rig/needs"
)

var (
	plane    *controlplane.ControlPlane
	cluster  clustertest.Cluster
	operator *controlplane.Operator
)

func TestInterop(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "interop")
}

var _ = BeforeSuite(func() {
	var err error
	plane, err = controlplane.Start(controlplane.Options{})
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(plane.Stop)
	cluster = clustertest.Connect(plane.Config)
	startOperator()
})

func startOperator() {
	GinkgoHelper()
	var err error
	operator, err = plane.StartOperator(context.Background(), controlplane.OperatorOptions{Log: GinkgoWriter})
	Expect(err).NotTo(HaveOccurred())
}

// mount writes a Secret's data to a directory, as a volume would.
func mount(secret *corev1.Secret) string {
	GinkgoHelper()
	dir := GinkgoT().TempDir()
	for name, data := range secret.Data {
		Expect(os.WriteFile(filepath.Join(dir, name), data, 0o600)).To(Succeed())
	}
	return dir
}

// run returns all that a program prints.
func run(dir, stdin string, command ...string) (string, error) {
	GinkgoHelper()
	program := needs.Program(GinkgoTB(), command[0])
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, command[1:]...)
	cmd.Dir = dir
	cmd.Stdin = strings.NewReader(stdin)
	cmd.Env = append(os.Environ(), "LC_ALL=C")
	output, err := cmd.CombinedOutput()
	return string(output), err
}

// output is run for a command line, with no quoting, that must succeed.
func output(dir, line string) string {
	GinkgoHelper()
	text, err := run(dir, "", strings.Fields(line)...)
	Expect(err).NotTo(HaveOccurred(), "%s\n%s", line, text)
	return text
}

func certificates(data []byte) (all []*x509.Certificate) {
	GinkgoHelper()
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			c, err := x509.ParseCertificate(block.Bytes)
			Expect(err).NotTo(HaveOccurred())
			all = append(all, c)
		}
	}
	return all
}
