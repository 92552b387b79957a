package manifest

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	kjson "sigs.k8s.io/json"
)

// A Document is an object that has not been validated, and the place where it was read.
type Document struct {
	*unstructured.Unstructured
	// Origin is like "app.yaml: document 2, item 3".
	Origin string
}

// A Passage is one document of a file together with its text, so that a filter can pass
// the document on as it was written.
type Passage struct {
	// Text is YAML, without the "---" before it.
	Text string
	// Documents holds the passage's object, or the items of its list. It is empty if the
	// passage has only comments.
	Documents []Document
}

// Passages reads a file for a filter, and does not validate its objects. Like kubectl and
// Helm, and unlike [Set.Read], it lets the last of two equal keys count.
func Passages(ctx context.Context, file string, data []byte) ([]Passage, error) {
	var passages []Passage
	p := parser{allowRepeatedKeys: true}
	err := p.parse(ctx, file, data, func(s section, value any, documents []Document) (err error) {
		text := string(s.text)
		if s.isJSON {
			text, err = Encode(value)
		}
		if strings.TrimSpace(text) != "" {
			passages = append(passages, Passage{text, documents})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return passages, nil
}

// A parser decodes the documents of one file.
type parser struct {
	allowRepeatedKeys bool
	// aliased is how much text the file's aliases have repeated so far.
	aliased int
}

// parse calls visit with each document's text, its decoded value and the objects in it.
// It goes on after an error of visit's, and returns all of them. If the file does not
// parse, it returns only that error.
func (p *parser) parse(ctx context.Context, file string, data []byte, visit func(section, any, []Document) error) error {
	sections, err := split(data)
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	var errs []error
	number := 1
	for _, s := range sections {
		origin := fmt.Sprintf("%s: document %d", file, number)
		value, err := p.decode(s)
		if err != nil {
			return fmt.Errorf("%s: %w", origin, err)
		}
		var documents []Document
		if value != nil {
			documents, err = flatten(origin, value)
		}
		errs = append(errs, err, visit(s, value, documents))
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		// Comments above the first "---" are not a document.
		if value != nil || s.linesBefore > 0 {
			number++
		}
	}
	return errors.Join(errs...)
}

// decode returns a document as decoded JSON, which is nil if the document is empty.
func (p *parser) decode(s section) (value any, err error) {
	data := s.text
	if !s.isJSON {
		data, err = p.yamlToJSON(s)
		if err != nil {
			return nil, err
		}
	}
	repeatedKeys, err := kjson.UnmarshalStrict(data, &value)
	if err != nil || p.allowRepeatedKeys {
		return value, err
	}
	return value, errors.Join(repeatedKeys...)
}

// flatten returns the object that a document is, or the objects in it if it is a list.
// It goes on after a faulty item.
func flatten(origin string, value any) ([]Document, error) {
	fields, _ := value.(map[string]any)
	u := &unstructured.Unstructured{Object: fields}
	itemKind, isList := strings.CutSuffix(u.GetKind(), "List")
	items, hasItems := fields["items"].([]any)
	switch {
	case u.GetKind() == "" || u.GetAPIVersion() == "":
		return nil, fmt.Errorf("%s: this is not a Kubernetes object; it needs apiVersion and kind", origin)
	case !isList || fields["items"] == nil:
		return []Document{{u, origin}}, nil
	case !hasItems:
		return nil, fmt.Errorf("%s: items: must be a list", origin)
	}
	var documents []Document
	var errs []error
	for i, item := range items {
		// An API server leaves the type off the items of a typed list.
		if fields, ok := item.(map[string]any); ok && fields["kind"] == nil && fields["apiVersion"] == nil {
			fields["kind"] = itemKind
			fields["apiVersion"] = u.GetAPIVersion()
		}
		found, err := flatten(fmt.Sprintf("%s, item %d", origin, i+1), item)
		documents = append(documents, found...)
		errs = append(errs, err)
	}
	return documents, errors.Join(errs...)
}
