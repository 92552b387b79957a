// Compat compares the Go API and the CRDs of a checkout with the copy of the
// released ones in hack/released. See docs/compatibility.md.
//
// Usage: compat [-record] CHECKOUT
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"certwright.io/certwright/hack/compat/crds"
	"certwright.io/certwright/hack/compat/goapi"
)

const (
	goRemedy = `Programs written against the release would break. Put back what was released,
and add the new form under a new name; the old one may be marked Deprecated.`
	crdRemedy = `Manifests or readers written against the release would break. Put back what was
released in api/, run 'make generate', and make the change a new, optional field.`
)

func main() {
	record := flag.Bool("record", false, "if nothing is broken, record the checkout as the release")
	flag.Parse()
	if flag.NArg() != 1 {
		fmt.Fprintln(os.Stderr, "usage: compat [-record] CHECKOUT")
		os.Exit(2)
	}
	if err := run(flag.Arg(0), *record); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(checkout string, record bool) error {
	goRecord := filepath.Join(checkout, "hack", "released", "go")
	crdRecord := filepath.Join(checkout, "hack", "released", "crds")

	api, err := goapi.Load(checkout)
	if err != nil {
		return err
	}
	definitions, err := crds.Load(filepath.Join(checkout, "config", "crd", "bases"))
	if err != nil {
		return err
	}
	goBreaks, err := api.Breaks(goRecord)
	if err != nil {
		return err
	}
	crdBreaks, err := definitions.Breaks(crdRecord)
	if err != nil {
		return err
	}
	broken := errors.Join(report("The Go API", goBreaks, goRemedy), report("The CRDs", crdBreaks, crdRemedy))
	if broken != nil || !record {
		return broken
	}
	if err := api.Record(goRecord); err != nil {
		return err
	}
	return definitions.Record(crdRecord)
}

func report(subject string, breaks []string, remedy string) error {
	if len(breaks) == 0 {
		return nil
	}
	return fmt.Errorf("%s, compared with the release:\n  %s\n%s\nSee docs/compatibility.md", subject, strings.Join(breaks, "\n  "), remedy)
}
