package manifest

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"slices"
)

// eachDocument decodes a stream of YAML or JSON documents one at a time, since
// decoded they take many times the room of their text. An empty document is nil.
func eachDocument(ctx context.Context, data []byte, visit func(number int, document any)) error {
	text, err := toUTF8(data)
	if err != nil {
		return err
	}
	documents := yamlDocuments(ctx, text)
	// YAML takes neither JSON values in a row, as jq writes them, nor "\/".
	if isJSON(text) {
		documents = jsonDocuments(text)
	}
	number := 0
	for document, err := range documents {
		number++
		if ctx.Err() != nil {
			break
		}
		if err != nil {
			return fmt.Errorf("document %d: %w", number, err)
		}
		visit(number, document)
	}
	return context.Cause(ctx)
}

// lazyItems stands for a list's items in a decoded document, and decodes each when
// its turn comes.
type lazyItems iter.Seq[any]

// setItems leaves the items lazy only in a list, which [flatten] takes apart.
func setItems(fields map[string]any, items iter.Seq[any]) {
	if kind, _ := fields["kind"].(string); isList(kind) {
		fields["items"] = lazyItems(items)
	} else {
		fields["items"] = slices.AppendSeq([]any{}, items)
	}
}

// likelyCause points at what a paste leaves behind, which the parser does not
// name and an editor may not show.
func likelyCause(text []byte) string {
	number := 0
	for line := range bytes.Lines(text) {
		number++
		switch {
		case bytes.HasPrefix(bytes.TrimLeft(line, " "), []byte("\t")):
			return fmt.Sprintf("; line %d is indented with a tab, and YAML takes only spaces", number)
		case bytes.ContainsRune(line, '\u00a0'):
			return fmt.Sprintf("; line %d has a no-break space, so retype its spaces", number)
		case bytes.HasPrefix(line, []byte("```")):
			return fmt.Sprintf("; line %d is a Markdown fence, so remove it", number)
		}
	}
	return ""
}
