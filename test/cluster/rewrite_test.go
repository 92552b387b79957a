//go:build cluster && linux

package cluster

import (
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("An operator that was written for cert-manager", func() {
	const page, testdata = "docs/migration.md", "test/cluster/testdata"

	BeforeEach(func() {
		install()
		Expect(kubectl("api-versions")).NotTo(ContainSubstring("cert-manager"))
		command, err := filepath.Abs("dist/certwright-linux-" + runtime.GOARCH)
		Expect(err).NotTo(HaveOccurred())
		dir := GinkgoT().TempDir()
		Expect(os.Symlink(command, filepath.Join(dir, "certwright"))).To(Succeed())
		GinkgoT().Setenv("PATH", dir+":"+os.Getenv("PATH"))
	})

	It("installs through the manual's pipe, and its webhooks serve", func() {
		pipe := func() {
			cmd := exec.Command("bash", "-e", "-o", "pipefail", "-c", block(page, "sh", "-f install.yaml"))
			cmd.Dir = testdata
			output(cmd)
		}
		pipe()
		DeferCleanup(kubectlWith, certwright("migrate", "--rewrite", "-f", testdata+"/install.yaml"), "delete", "--wait=false")

		in := cluster.Namespace("widgets-system")
		serial := strings.TrimLeft(strings.ReplaceAll(in.Request("widgets-serving-cert").Ready().Status.Serial, ":", ""), "0")
		create := func(judge string) error {
			return in.TryApply("{apiVersion: widgets.test/v1, kind: Widget, metadata: {name: a, labels: {judge: " + judge + "}}}")
		}
		servedBy := func(judge string) OmegaMatcher {
			return MatchError(ContainSubstring(fmt.Sprintf(`"%s.widgets.test" denied the request: served by %s`, judge, serial)))
		}
		for _, judge := range []string{"mwidget", "vwidget"} {
			Eventually(create).WithArguments(judge).Should(servedBy(judge))
		}

		By("applying it again, which leaves every bundle")
		pipe()
		Expect(create("mwidget")).To(servedBy("mwidget"))
		Expect(kubectl("get", "crd", "widgets.widgets.test", "--output=jsonpath={.spec.conversion.webhook.clientConfig.caBundle}")).To(
			Equal(base64.StdEncoding.EncodeToString(in.Secret("webhook-server-cert").Data["ca.crt"])))
		expectNoErrorsLogged()
	})
})
