package install

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// A block is a fenced piece of YAML in a page.
type block struct {
	line int
	text string
}

var yamlFence = regexp.MustCompile("(?i)^([ \t>]*)(```+|~~~+) *ya?ml\\b")

func blocksOf(page string) (blocks []block) {
	GinkgoHelper()
	var margin, fence string
	for n, line := range strings.Split(read(page), "\n") {
		switch opening := yamlFence.FindStringSubmatch(line); {
		case fence != "" && strings.HasPrefix(line, margin+fence):
			fence = ""
		case fence != "":
			blocks[len(blocks)-1].text += strings.TrimPrefix(line, margin) + "\n"
		case opening != nil:
			margin = opening[1]
			fence = opening[2]
			blocks = append(blocks, block{line: n + 1})
		}
	}
	Expect(fence).To(BeEmpty(), "%s ends within a block", page)
	return blocks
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
			It(fmt.Sprintf("%s:%d", page, b.line), func(ctx SpecContext) {
				objects := objectsIn(b.text)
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
