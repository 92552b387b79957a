package install

import (
	"io/fs"
	"os"
	"path/filepath"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"certwright.io/certwright/test/rig/clustertest"
)

// asFluxFetchesIt copies a directory of the checkout. Flux's archives have only
// regular files, and leave links out without a word.
func asFluxFetchesIt(dir string) string {
	GinkgoHelper()
	fetched := GinkgoT().TempDir()
	Expect(fs.WalkDir(os.DirFS(filepath.Join(root, dir)), ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir():
			return os.MkdirAll(filepath.Join(fetched, path), 0o700)
		case entry.Type().IsRegular():
			return os.WriteFile(filepath.Join(fetched, path), []byte(read(filepath.Join(dir, path))), 0o600)
		}
		return nil
	})).To(Succeed())
	return fetched
}

var _ = Describe("The chart", func() {
	It("has its CRDs and alerts when Flux fetches it", func() {
		rendered := clustertest.Output(shared.helm("template", asFluxFetchesIt("config/chart"), "--set", "prometheus.enabled=true"))
		var crds []string
		for _, object := range objectsIn(rendered) {
			if object.GetKind() == "CustomResourceDefinition" {
				crds = append(crds, object.GetName())
			}
		}
		Expect(crds).To(ConsistOf("certificateauthorities.certwright.io", "certificaterequests.certwright.io", "hmackeys.certwright.io"))
		Expect(rendered).To(ContainSubstring("alert: CertwrightKeyLost"))
	})

	It("renders as with today's defaults after an upgrade with --reuse-values, which lacks the newer values", func() {
		const newer = "restarts=null,maxRestarts=null,injection=null,annotations=null,clusterDomain=null,operatorRole=null"
		Expect(clustertest.Output(shared.helm("template", "config/chart", "--set", newer))).To(Equal(clustertest.Output(shared.helm("template", "config/chart"))))
	})

	DescribeTable("fails, and names the file, without", func(path string) {
		chart := asFluxFetchesIt("config/chart")
		Expect(os.RemoveAll(filepath.Join(chart, path))).To(Succeed())
		complaint, err := shared.helm("template", chart, "--set", "prometheus.enabled=true").CombinedOutput()
		Expect(err).To(HaveOccurred())
		Expect(string(complaint)).To(ContainSubstring("the chart lacks " + path))
	},
		Entry("its CRDs", "definitions"),
		Entry("one of them", "definitions/certwright.io_hmackeys.yaml"),
		Entry("its alerts", "alerts.yaml"),
	)
})
