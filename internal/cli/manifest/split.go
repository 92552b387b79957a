package manifest

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
)

var newline = []byte("\n")

// A section is the text of one YAML or JSON document.
type section struct {
	text   []byte
	isJSON bool
	// linesBefore counts the lines of the file that come before a YAML document's text.
	linesBefore int
}

// split divides a file into its documents. The file is YAML unless all of it is JSON.
func split(data []byte) ([]section, error) {
	// The validator refuses bytes that kubectl would replace with U+FFFD, perhaps in a subject.
	text, _, err := transform.Bytes(transform.Chain(unicode.BOMOverride(transform.Nop), encoding.UTF8Validator), data)
	if err != nil {
		return nil, fmt.Errorf("line %d is not UTF-8; save the file as UTF-8", bytes.Count(text, newline)+1)
	}
	if sections, ok := splitJSON(text); ok {
		return sections, nil
	}
	return splitYAML(string(text))
}

// splitJSON reports whether text is a series of JSON values, as jq writes them.
func splitJSON(text []byte) (sections []section, ok bool) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	for {
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return sections, errors.Is(err, io.EOF)
		}
		sections = append(sections, section{text: value, isJSON: true})
	}
}

// breakAfterSeparator moves the text that follows a "---" to the next line. YAML lets a
// document or a comment start there, but kubectl's reader refuses the one and drops the other.
var breakAfterSeparator = strings.NewReplacer("\n--- ", "\n---\n", "\n---\t", "\n---\n", "\n---#", "\n---\n#").Replace

func splitYAML(text string) (sections []section, _ error) {
	// YAML also ends a line with a lone CR, and allows a byte-order mark before a "---", where
	// cat leaves one. kubectl's reader does neither.
	text = strings.ReplaceAll(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n\ufeff---", "\n---")
	input := breakAfterSeparator("\n" + text)[1:]
	// The reader loses a last line that has no line break if that line fills its buffer.
	reader := utilyaml.NewYAMLReader(bufio.NewReaderSize(strings.NewReader(input), len(input)+1))
	lines := strings.Split("\n"+text, "\n") // The first line has the index 1.
	linesBefore := 0
	for {
		document, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return sections, nil
		}
		if err != nil {
			// The reader's own error quotes the line, which may hold a Secret.
			return nil, fmt.Errorf("from line %d on, a line starts with --- and is not a separator; indent that line, or put the --- on a line of its own", linesBefore+1)
		}
		// The reader drops a separator that ends a document, and keeps any other.
		if bytes.HasPrefix(document, []byte("---")) {
			_, document, _ = bytes.Cut(document, newline)
			linesBefore++
		}
		if separator := "\n" + lines[linesBefore]; breakAfterSeparator(separator) != separator {
			linesBefore-- // In the file, the document starts on its separator's line.
		}
		sections = append(sections, section{text: document, linesBefore: linesBefore})
		linesBefore += bytes.Count(document, newline) + 1
	}
}
