package manifest

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"iter"
	"regexp"
	"strings"

	yamlv2 "go.yaml.in/yaml/v2"
)

// yamlLists spares the parser the items of lists, since it builds a tree of a whole
// document, many times the size of its text.
//
// An item is cut out only if it parses by itself, and so means the same anywhere.
// What is left has as many lines as before, and every fault.
type yamlLists struct {
	text   []byte
	strict bool
	cuts   []cut
	// byMark finds a cut by the text that takes its place.
	byMark map[string]cut
}

// A cut is some items in a row.
type cut struct {
	span
	mark string
}

var (
	itemsKey = regexp.MustCompile(`^items:[ \t]*( #.*)?\n(\s*#.*\n)*\s*-\s`)
	anchor   = regexp.MustCompile(`[\s\[{,:?]&[\w-]`)
)

func cutLists(ctx context.Context, text []byte, strict bool) *yamlLists {
	l := &yamlLists{text: text, strict: strict, byMark: map[string]cut{}}
	if bytes.Contains(text, []byte("%TAG")) {
		return l // It may change what an item's tags mean.
	}
	offset, document, tried := 0, 0, false
	for line := range bytes.Lines(text) {
		switch {
		case bytes.HasPrefix(line, []byte("---\n")), bytes.HasPrefix(line, []byte("--- ")):
			document, tried = offset, false
		case !tried && bytes.HasPrefix(line, []byte("items:")) && itemsKey.Match(text[offset:]):
			tried = true
			// The line could be part of a scalar.
			head, _ := l.decode(span{document, offset + len(line)})
			fields, _ := head.(map[string]any)
			if _, isKey := fields["items"]; isKey {
				l.cutItems(ctx, offset+len(line))
			}
		}
		offset += len(line)
	}
	return l
}

// cutItems cuts what it can from the block sequence at an offset. The last item
// stays, so that the parser decides where the sequence ends.
func (l *yamlLists) cutItems(ctx context.Context, start int) {
	for item, isLast := range l.items(span{start, len(l.text)}) {
		text := l.text[item.start:item.end]
		// YAML has three more line breaks.
		if isLast || ctx.Err() != nil || bytes.ContainsAny(text, "\u0085\u2028\u2029") {
			return
		}
		if _, err := l.decode(item); err != nil {
			return
		}
		switch last := len(l.cuts) - 1; {
		case bytes.ContainsRune(text, '&') && anchor.Match(text):
			// What follows may refer to it.
		case last >= 0 && l.cuts[last].end == item.start:
			l.cuts[last].end = item.end
		default:
			l.cuts = append(l.cuts, cut{item, rand.Text()})
		}
	}
}

// items divides a block sequence by its indentation alone, and marks the last.
func (l *yamlLists) items(within span) iter.Seq2[span, bool] {
	return func(yield func(span, bool) bool) {
		item, indent := span{within.start, within.start}, -1
		for line := range bytes.Lines(l.text[within.start:within.end]) {
			content := bytes.TrimLeft(line, " ")
			depth := len(line) - len(content)
			startsItem := bytes.HasPrefix(content, []byte("- ")) || string(content) == "-\n"
			switch {
			case len(content) == 0, content[0] == '\n', content[0] == '#', indent >= 0 && depth > indent:
			case startsItem && indent < 0:
				item.start, indent = item.end, depth
			case startsItem && depth == indent:
				if !yield(item, false) {
					return
				}
				item.start = item.end
			default:
				yield(item, true)
				return
			}
			item.end += len(line)
		}
		yield(item, true)
	}
}

func (l *yamlLists) decode(part span) (any, error) {
	decoder := yamlv2.NewDecoder(bytes.NewReader(l.text[part.start:part.end]))
	decoder.SetStrict(l.strict)
	return decodeYAML(decoder)
}

// remainder is the text with one item, its mark, in the place of each cut.
func (l *yamlLists) remainder() io.Reader {
	var parts []io.Reader
	offset := 0
	for _, c := range l.cuts {
		l.byMark[c.mark] = c
		text := l.text[c.start:c.end]
		dash := c.start + bytes.IndexByte(text, '-')
		item := fmt.Sprintf("- %q%s", c.mark, strings.Repeat("\n", bytes.Count(text, []byte("\n"))))
		parts = append(parts, bytes.NewReader(l.text[offset:dash]), strings.NewReader(item))
		offset = c.end
	}
	return io.MultiReader(append(parts, bytes.NewReader(l.text[offset:]))...)
}

// restore gives a document of the remainder its items back.
func (l *yamlLists) restore(document any) {
	fields, _ := document.(map[string]any)
	left, ok := fields["items"].([]any)
	if !ok {
		return
	}
	setItems(fields, func(yield func(any) bool) {
		for _, item := range left {
			mark, _ := item.(string)
			c, isCut := l.byMark[mark]
			if isCut && !l.decodeCut(c, yield) || !isCut && !yield(item) {
				return
			}
		}
	})
}

// decodeCut reports whether yield wants more.
func (l *yamlLists) decodeCut(c cut, yield func(any) bool) bool {
	for item := range l.items(c.span) {
		sequence, _ := l.decode(item) // as in cutItems, where it went well
		if !yield(sequence.([]any)[0]) {
			return false
		}
	}
	return true
}
