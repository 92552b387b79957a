// Reference prints docs/reference.md from the CRDs in a directory, which are
// in turn generated from the types of api/v1.
package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/yaml"
)

type schema = apiextensionsv1.JSONSchemaProps

const header = `<!-- Generated from api/v1 by "make generate". Do not edit. -->

# Resource reference

All three kinds are namespaced, in ` + "`certwright.io/v1`, and in the category `certwright`" + `.
` + "`kubectl explain`" + ` shows the same text.
`

// described are fields whose inner fields Kubernetes' own docs describe.
var described = []string{"conditions", "namespaceSelector"}

// overrides are listed once, since three places have them.
var overrides = []string{"validity", "notBefore", "notAfter", "hash", "serial", "extensions"}

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: reference CRD-DIRECTORY")
		os.Exit(2)
	}
	if err := write(os.Stdout, os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "reference:", err)
		os.Exit(1)
	}
}

func write(out io.Writer, dir string) error {
	paths, _ := filepath.Glob(filepath.Join(dir, "*.yaml"))
	if len(paths) == 0 {
		return fmt.Errorf("there is no CRD in %s", dir)
	}
	page := &page{overrides: map[string]schema{}}
	page.WriteString(header)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		var crd apiextensionsv1.CustomResourceDefinition
		if err := yaml.Unmarshal(data, &crd); err != nil {
			return err
		}
		root := crd.Spec.Versions[0].Schema.OpenAPIV3Schema
		page.section(crd.Spec.Names.Kind, fmt.Sprintf("%s Short name: `%s`.", prose(root.Description), crd.Spec.Names.ShortNames[0]))
		page.fields("spec.", root.Properties["spec"])
		page.fields("status.", root.Properties["status"])
	}
	page.section("Overrides", "See [templates](templates.md) for how they merge.")
	for _, name := range overrides {
		page.field(name, page.overrides[name], false)
	}
	_, err := io.WriteString(out, page.String())
	return err
}

type page struct {
	strings.Builder
	overrides map[string]schema
}

func (p *page) section(title, text string) {
	fmt.Fprintf(p, "\n## %s\n\n%s\n\n| field | type | meaning |\n|---|---|---|\n", title, text)
}

func (p *page) fields(prefix string, parent schema) {
	_, hasOverrides := parent.Properties["extensions"]
	for _, name := range slices.Sorted(maps.Keys(parent.Properties)) {
		if hasOverrides && slices.Contains(overrides, name) {
			p.overrides[name] = parent.Properties[name]
			continue
		}
		p.field(prefix+name, parent.Properties[name], slices.Contains(parent.Required, name))
	}
	if hasOverrides {
		fmt.Fprintf(p, "| `%s…` | | The [overrides](#overrides): `%s`. |\n", prefix, strings.Join(overrides, "`, `"))
	}
}

func (p *page) field(path string, s schema, required bool) {
	kind := s.Type
	inner := s
	prefix := path + "."
	if s.Items != nil {
		inner = *s.Items.Schema
		prefix = path + "[]."
		kind = "list of " + inner.Type + "s"
		if s.MaxItems != nil {
			kind += fmt.Sprintf(", up to %d", *s.MaxItems)
		}
	}
	if s.Minimum != nil && s.Maximum != nil {
		kind += fmt.Sprintf(", %v to %v", *s.Minimum, *s.Maximum)
	}
	if required {
		kind += ", required"
	}
	text := prose(cmp.Or(s.Description, inner.Description))
	if len(inner.Enum) > 0 {
		var values []string
		for _, value := range inner.Enum {
			values = append(values, strings.Trim(string(value.Raw), `"`))
		}
		text += " Values: `" + strings.Join(values, "`, `") + "`."
	}
	fmt.Fprintf(p, "| `%s` | %s | %s |\n", path, kind, text)
	name := path[strings.LastIndex(path, ".")+1:]
	if !slices.Contains(described, name) {
		p.fields(prefix, inner)
	}
}

// prose makes a description one line of Markdown that reads as it was written.
func prose(description string) string {
	return strings.NewReplacer("<", `\<`, "*", `\*`, "|", `\|`).Replace(strings.Join(strings.Fields(description), " "))
}
