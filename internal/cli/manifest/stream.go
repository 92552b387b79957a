package manifest

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	yamlv3 "go.yaml.in/yaml/v3"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	kjson "sigs.k8s.io/json"
	"sigs.k8s.io/yaml"
)

// A Passage is one document of a file, for a filter that passes most of them on.
type Passage struct {
	// Text is YAML, without its separator.
	Text string
	// Documents has its object, or the items of its list. A mere comment has none.
	Documents []Document
}

// separator is what kubectl takes for one. YAML also lets a document start on its line.
var separator = regexp.MustCompile(`(?m)^---(?:[ \t]+|\n|$)`)

// Passages reads a file without judging its objects. Unlike [Set.Read], and like
// kubectl and Helm, it lets the last of two equal keys count.
func Passages(file string, data []byte) ([]Passage, error) {
	texts, err := splitText(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	var passages []Passage
	var errs []error
	line, number := 0, 0
	for i, text := range texts {
		if i > 0 || !isBlank(text) {
			number++
		}
		// The newlines make the parser count lines as the file does.
		p, err := readPassage(documentOf(file, number), text, strings.Repeat("\n", line))
		line += strings.Count(text, "\n") + 1
		errs = append(errs, err)
		if strings.TrimSpace(text) != "" {
			passages = append(passages, p)
		}
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	return passages, nil
}

var content = regexp.MustCompile(`(?m)^[ \t]*[^#%\s]`)

// isBlank reports whether a text has only comments and directives.
func isBlank(text string) bool { return !content.MatchString(text) }

func splitText(data []byte) ([]string, error) {
	data, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	if !isJSON(data) {
		// kubectl ends the last line, which counts in a block scalar, and lets a comment touch a separator.
		text := strings.ReplaceAll("\n"+strings.TrimSuffix(string(data), "\n")+"\n", "\n---#", "\n--- #")[1:]
		return separator.Split(text, -1), nil
	}
	var texts []string
	for value, err := range jsonValues(data) {
		if err != nil {
			return nil, err
		}
		// YAML does not take all of JSON's escapes.
		var decoded any
		if err := kjson.UnmarshalCaseSensitivePreserveInts(value.text, &decoded); err != nil {
			return nil, err
		}
		converted, err := Encode(decoded)
		if err != nil {
			return nil, err
		}
		texts = append(texts, converted)
	}
	return texts, nil
}

func readPassage(at origin, text, linesBefore string) (Passage, error) {
	p := Passage{Text: text}
	if isBlank(text) {
		return p, nil
	}
	object, err := Decode(text)
	if err != nil {
		_, err = Decode(linesBefore + text)
		return p, fmt.Errorf("%s: %w%s", at, err, likelyCause([]byte(linesBefore+text)))
	}
	if object.Object == nil {
		return p, nil
	}
	var errs []error
	for o, err := range flatten(at, object.Object) {
		if err != nil {
			errs = append(errs, err)
			continue
		}
		p.Documents = append(p.Documents, Document{o.Unstructured, o.origin.String()})
	}
	return p, errors.Join(errs...)
}

// Encode writes decoded JSON as YAML. Kubernetes' encoder would parse it as YAML on
// the way, which changes or refuses some characters.
func Encode(value any) (string, error) {
	var document yamlv3.Node
	if err := document.Encode(value); err != nil {
		return "", err
	}
	quoteMergeKeys(&document)
	var text strings.Builder
	encoder := yamlv3.NewEncoder(&text)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(&document), encoder.Close())
	return text.String(), err
}

// quoteMergeKeys keeps the text "<<" from being read back as YAML's merge.
func quoteMergeKeys(node *yamlv3.Node) {
	if node.Value == "<<" {
		node.Tag, node.Style = "!!str", yamlv3.DoubleQuotedStyle
	}
	for _, child := range node.Content {
		quoteMergeKeys(child)
	}
}

// Decode reads one YAML document as kubectl does.
func Decode(text string) (*unstructured.Unstructured, error) {
	data, err := yaml.YAMLToJSON([]byte(text))
	if err != nil {
		return nil, withoutQuotations(err)
	}
	u := &unstructured.Unstructured{}
	if err := kjson.UnmarshalCaseSensitivePreserveInts(data, &u.Object); err != nil {
		return nil, errNotAnObject
	}
	return u, nil
}
