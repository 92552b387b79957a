package install

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/test/rig/manual"
)

// blocksOf returns the manifests in a page.
func blocksOf(page string) []manual.Block {
	GinkgoHelper()
	blocks, err := manual.Blocks(filepath.Join(root, page), "ya?ml")
	Expect(err).NotTo(HaveOccurred())
	return blocks
}

// commandsOf returns the one block of commands in a page that has some text.
func commandsOf(page, text string) string {
	GinkgoHelper()
	commands, err := manual.Find(filepath.Join(root, page), "sh", text)
	Expect(err).NotTo(HaveOccurred())
	return commands
}

var _ = Describe("The API server accepts the manifest at", func() {
	var pages []string
	for _, pattern := range []string{"*.md", "docs/*.md"} {
		matches, err := fs.Glob(os.DirFS(root), pattern)
		Expect(err).NotTo(HaveOccurred())
		pages = append(pages, matches...)
	}
	Expect(pages).NotTo(BeEmpty())

	for _, page := range pages {
		for _, b := range blocksOf(page) {
			// A dry run goes through all validation and admission, and lets pages reuse names.
			It(fmt.Sprintf("%s:%d", page, b.Line), func(ctx SpecContext) {
				if strings.Contains(b.Text, "gateway.networking.k8s.io") {
					Expect(shared.plane.InstallGatewayAPI()).To(Succeed())
				}
				objects := objectsIn(b.Text)
				Expect(objects).NotTo(BeEmpty())
				for _, object := range objects {
					namespaced, err := shared.IsObjectNamespaced(object)
					Expect(err).NotTo(HaveOccurred(), "a yaml block is a whole manifest; mark other YAML as text")
					if namespaced {
						object.SetNamespace(shared.Namespace(cmp.Or(object.GetNamespace(), "default")).Name)
					}
					Expect(shared.Apply(ctx, client.ApplyConfigurationFromUnstructured(object),
						client.FieldOwner("reader"), client.ForceOwnership, client.DryRunAll)).To(Succeed())
				}
			})
		}
	}
})
