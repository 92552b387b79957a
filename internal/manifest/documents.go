package manifest

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	yamlv2 "go.yaml.in/yaml/v2"
	kjson "sigs.k8s.io/json"
	"sigs.k8s.io/yaml"
)

// split decodes a stream of YAML or JSON documents. An empty document is nil.
func split(data []byte) ([]any, error) {
	text, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	// YAML takes neither JSON values in a row, as jq writes them, nor "\/".
	raw, ok := splitJSON(text)
	if !ok {
		raw, err = splitYAML(text)
		if err != nil {
			return nil, fmt.Errorf("document %d: %w%s", len(raw)+1, err, likelyCause(text))
		}
	}
	documents := make([]any, len(raw))
	for i := range raw {
		repeats, err := kjson.UnmarshalStrict(raw[i], &documents[i])
		err = errors.Join(append(repeats, err)...)
		if err != nil {
			return nil, fmt.Errorf("document %d: %w", i+1, err)
		}
	}
	return documents, nil
}

func splitJSON(text string) (documents []json.RawMessage, ok bool) {
	decoder := json.NewDecoder(strings.NewReader(text))
	for {
		var document json.RawMessage
		if err := decoder.Decode(&document); err != nil {
			return documents, errors.Is(err, io.EOF)
		}
		documents = append(documents, document)
	}
}

// quotation matches where the YAML parser's messages repeat a value, as they do
// for an unquoted password that starts with * or {{.
var quotation = regexp.MustCompile("(?s)(anchor) '.*'|(decode \\S+) `.*`|(invalid map key|unsupported map key)\\b.*")

func withoutQuotations(err error) error {
	message := quotation.ReplaceAllString(err.Error(), "$1$2$3")
	return errors.New(strings.Join(strings.Fields(message), " "))
}

// splitYAML returns the documents as JSON, up to the first that is faulty.
func splitYAML(text string) (documents []json.RawMessage, err error) {
	decoder := yamlv2.NewDecoder(strings.NewReader(text))
	// Strictness refuses a repeated key, but takes overriding a merged one for that.
	decoder.SetStrict(!strings.Contains(text, "<<:"))
	for {
		var document any
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return documents, withoutQuotations(err)
		}
		// The conversion that kubectl uses takes only a single document, as text.
		single, err := yamlv2.Marshal(document)
		if err == nil {
			single, err = yaml.YAMLToJSON(single)
		}
		if err != nil {
			return documents, errors.New("it has a key or a number that JSON cannot hold, such as null or .inf; put that in quotes")
		}
		documents = append(documents, single)
	}
}

// likelyCause points at what a paste leaves behind, which the parser does not
// name and an editor may not show.
func likelyCause(text string) string {
	for i, line := range strings.Split(text, "\n") {
		switch {
		case strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
			return fmt.Sprintf("; line %d is indented with a tab, and YAML takes only spaces", i+1)
		case strings.Contains(line, "\u00a0"):
			return fmt.Sprintf("; line %d has a no-break space, so retype its spaces", i+1)
		case strings.HasPrefix(line, "```"):
			return fmt.Sprintf("; line %d is a Markdown fence, so remove it", i+1)
		}
	}
	return ""
}
