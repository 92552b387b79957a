package migrate

import (
	"bytes"
	"fmt"

	"sigs.k8s.io/yaml"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/describe"
	"certwright.io/certwright/internal/manifest"
)

// AdoptCommand returns the command that hands the Secret over, or "" if there is
// none. The names in it passed the CRDs' validation, so they need no quoting.
func (e *Entry) AdoptCommand() string {
	if e.Adopts == "" {
		return ""
	}
	return fmt.Sprintf("kubectl annotate --overwrite -n %s secret %s %s=%s/%s",
		e.Object.GetNamespace(), e.Adopts, v1.AdoptAnnotation, manifest.Kind(e.Object), e.Object.GetName())
}

// Render returns the objects as YAML, each under comments with its source, its
// notes and its [Entry.AdoptCommand]. The notes of entries with no object lead.
func Render(entries []*Entry) ([]byte, error) {
	var head, body bytes.Buffer
	// Printable keeps a line break in the input from ending the comment.
	comment := func(to *bytes.Buffer, text string) { fmt.Fprintln(to, "#", describe.Printable(text)) }
	for _, e := range entries {
		if e.Object == nil {
			for _, note := range e.Notes {
				comment(&head, "warning: "+e.Source+": "+note)
			}
			continue
		}
		body.WriteString("---\n")
		comment(&body, "From "+e.Source+".")
		for _, note := range e.Notes {
			comment(&body, "warning: "+note)
		}
		if command := e.AdoptCommand(); command != "" {
			comment(&body, command)
		}
		document, err := yaml.Marshal(e.Object)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", e.Source, err)
		}
		body.Write(document)
	}
	return append(head.Bytes(), body.Bytes()...), nil
}
