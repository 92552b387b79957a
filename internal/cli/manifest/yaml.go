package manifest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	yamlv2 "go.yaml.in/yaml/v2"
	yamlv3 "go.yaml.in/yaml/v3"
	"sigs.k8s.io/yaml"
)

// maxAliased is the most text that the aliases of one file may repeat. The YAML library
// limits only how many values they repeat, however long each value is.
const maxAliased = 64 << 20

// quotedWord matches a word in single quotes. The parser quotes an unknown alias so, and
// that alias may be a password that starts with *.
var quotedWord = regexp.MustCompile(`'[^'\s]{2,}' ?`)

// yamlToJSON converts a YAML document as kubectl does. Its error counts lines from the
// start of the file, and quotes no value.
func (p *parser) yamlToJSON(s section) ([]byte, error) {
	aliased := p.aliased
	if err := p.checkYAML(s.text); err != nil {
		// The library cannot be told where a document starts, so it gets the missing lines.
		inPlace := append(bytes.Repeat(newline, s.linesBefore), s.text...)
		p.aliased = aliased
		return nil, fmt.Errorf("%w%s", cmp.Or(p.checkYAML(inPlace), err), likelyCause(inPlace))
	}
	data, err := yaml.YAMLToJSON(s.text)
	if err != nil {
		// The library's errors quote the values at fault.
		return nil, errors.New("JSON cannot hold this document; look for a key that is null, a number such as .inf, a wrong !!tag or << merge, or aliases that repeat themselves or too many values")
	}
	return data, nil
}

// checkYAML parses a document without expanding its aliases, and returns its first fault.
func (p *parser) checkYAML(text []byte) error {
	decoder := yamlv3.NewDecoder(bytes.NewReader(text))
	var document, next yamlv3.Node
	err := decoder.Decode(&document)
	if err == nil {
		err = decoder.Decode(&next)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		// Version 2 of the library names the faulty line, and version 3 the start of its block.
		err = cmp.Or(yamlv2.Unmarshal(text, &unread{}), err)
		return errors.New(quotedWord.ReplaceAllString(err.Error(), ""))
	}
	// kubectl would skip a second document without a word.
	if !next.IsZero() {
		return fmt.Errorf("line %d: the --- that starts this document follows an unusual line break; retype the end of the line before it", next.Line)
	}
	_, err = p.checkNode(&document, map[*yamlv3.Node]int{})
	return err
}

// Decoding into unread parses a document, and looks at none of its values.
type unread struct{}

func (*unread) UnmarshalYAML(func(any) error) error { return nil }

// checkNode checks the keys and aliases in a node. It returns the length of the node's text
// with its aliases expanded, and records that length in anchored if the node has an anchor.
func (p *parser) checkNode(node *yamlv3.Node, anchored map[*yamlv3.Node]int) (length int, _ error) {
	length = len(node.Value) + 1
	switch node.Kind {
	case yamlv3.AliasNode:
		length = anchored[node.Alias]
		p.aliased += length
		if p.aliased > maxAliased {
			return 0, fmt.Errorf("line %d: the file's aliases repeat more than %d MiB, which is the most; use fewer aliases, or shorter anchors", node.Line, maxAliased>>20)
		}
	case yamlv3.MappingNode:
		if err := p.checkKeys(node); err != nil {
			return 0, err
		}
	}
	for _, child := range node.Content {
		childLength, err := p.checkNode(child, anchored)
		if err != nil {
			return 0, err
		}
		length += childLength
	}
	if node.Anchor != "" {
		anchored[node] = length
	}
	return length, nil
}

// checkKeys refuses a repeated key. The library's strict mode would also refuse a key
// that overrides a merged one.
func (p *parser) checkKeys(mapping *yamlv3.Node) error {
	lineOf := map[string]int{}
	for pair := range slices.Chunk(mapping.Content, 2) {
		key := pair[0]
		switch {
		case key.Kind == yamlv3.MappingNode, key.Kind == yamlv3.SequenceNode:
			return fmt.Errorf("line %d: invalid map key; render a {{template}} first, and put text that starts with { in quotes", key.Line)
		case lineOf[key.Value] > 0 && key.Value != "<<" && !p.allowRepeatedKeys:
			return fmt.Errorf("line %d: key %q is already set on line %d; remove one", key.Line, key.Value, lineOf[key.Value])
		}
		lineOf[key.Value] = key.Line
	}
	return nil
}

// likelyCause names a character that pasting leaves behind. The parser does not name
// such a character, and an editor may not show it.
func likelyCause(text []byte) string {
	for i, line := range bytes.Split(text, newline) {
		switch {
		case bytes.HasPrefix(bytes.TrimLeft(line, " "), []byte("\t")):
			return fmt.Sprintf("; line %d is indented with a tab, and YAML takes only spaces", i+1)
		case bytes.ContainsRune(line, '\u00a0'):
			return fmt.Sprintf("; line %d has a no-break space, so retype its spaces", i+1)
		case bytes.HasPrefix(line, []byte("```")):
			return fmt.Sprintf("; line %d is a Markdown fence, so remove it", i+1)
		case bytes.HasPrefix(line, []byte("%")):
			return fmt.Sprintf("; line %d is a YAML directive, which kubectl does not take either, so remove it", i+1)
		case bytes.ContainsRune(line, 0):
			return fmt.Sprintf("; line %d has a zero byte, so save the file as UTF-8", i+1)
		}
	}
	return ""
}

// Encode writes decoded JSON as YAML. Kubernetes' encoder would parse the JSON as YAML
// on the way, which changes or refuses some characters.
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
