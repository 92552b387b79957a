package migrate

import (
	"bytes"
	"fmt"
	"slices"

	"sigs.k8s.io/yaml"

	"certwright.io/certwright/internal/cli/describe"
	"certwright.io/certwright/internal/cli/manifest"
)

// comment writes a YAML comment. It escapes line breaks, so that input cannot end the comment.
func comment(to *bytes.Buffer, text string) { fmt.Fprintln(to, "#", describe.Printable(text)) }

// Render returns the new objects as YAML, each under comments with its source, its
// notes and its commands. The comments of the entries that have no object come first.
func (r Result) Render() ([]byte, error) {
	var head, body bytes.Buffer
	for _, e := range r.Entries {
		to, prefix := &head, e.Source+": "
		if e.Object != nil {
			to, prefix = &body, ""
			body.WriteString("---\n")
			comment(to, "From "+e.Source+".")
		}
		for _, note := range e.Notes {
			comment(to, "warning: "+prefix+note)
		}
		for _, command := range e.Commands {
			comment(to, command)
		}
		if err := e.writeObject(to); err != nil {
			return nil, err
		}
	}
	return append(head.Bytes(), body.Bytes()...), nil
}

func (e *Entry) writeObject(to *bytes.Buffer) error {
	if e.Object == nil {
		return nil
	}
	document, err := yaml.Marshal(e.Object)
	if err != nil {
		return fmt.Errorf("%s: %w", e.Source, err)
	}
	to.Write(document)
	return nil
}

// Filter returns the passages as YAML, in their order. Each new object takes the place of
// its source, and a passage that needs no change stays as it was written. The passages must
// hold the documents that were given to [Convert].
func (r Result) Filter(passages []manifest.Passage) ([]byte, error) {
	var out bytes.Buffer
	for _, p := range passages {
		changes := func(d manifest.Document) bool {
			e := r.entryOf[d.Unstructured]
			return !e.stays || e.Object != nil || len(e.edits) > 0
		}
		if !slices.ContainsFunc(p.Documents, changes) {
			out.WriteString("---\n" + p.Text)
			continue
		}
		if len(p.Documents) > 1 {
			p.Text = "" // Each item of the list becomes a document.
		}
		for _, d := range p.Documents {
			if err := r.writeDocument(&out, d, p.Text); err != nil {
				return nil, fmt.Errorf("%s: %w", d.Origin, err)
			}
		}
	}
	return out.Bytes(), nil
}

func (r Result) writeDocument(out *bytes.Buffer, d manifest.Document, text string) error {
	e := r.entryOf[d.Unstructured]
	if e.stays {
		text, err := applyEdits(d.Unstructured, text, e.edits)
		if err != nil {
			return err
		}
		out.WriteString("---\n" + text)
	}
	if e.Object != nil {
		out.WriteString("---\n")
		comment(out, "From "+e.Source+".")
	}
	return e.writeObject(out)
}
