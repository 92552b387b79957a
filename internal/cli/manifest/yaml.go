package manifest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"runtime/debug"
	"strings"
	"unicode/utf8"

	yamlv2 "go.yaml.in/yaml/v2"
	"sigs.k8s.io/yaml"
)

// yamlDocuments ends with the first document that is faulty.
func yamlDocuments(ctx context.Context, text []byte) iter.Seq2[any, error] {
	return func(yield func(any, error) bool) {
		// Strictness refuses a repeated key, but takes overriding a merged one for that.
		strict := !bytes.Contains(text, []byte("<<:"))
		lists := cutLists(ctx, text, strict)
		if ctx.Err() != nil {
			return
		}
		input := &sweepingReader{Reader: lists.remainder()}
		decoder := yamlv2.NewDecoder(input)
		decoder.SetStrict(strict)
		for {
			input.inDocument = 0
			document, err := decodeYAML(decoder)
			if errors.Is(err, io.EOF) {
				return
			}
			if err != nil {
				yield(nil, fmt.Errorf("%w%s", err, likelyCause(text)))
				return
			}
			lists.restore(document)
			if !yield(document, nil) {
				return
			}
		}
	}
}

// A sweepingReader frees memory after each MiB of a huge document. The parser outgrows
// one buffer after another for a long value, faster than the collector takes them back.
type sweepingReader struct {
	io.Reader
	inDocument int
}

func (r *sweepingReader) Read(p []byte) (int, error) {
	const huge = 16 << 20
	n, err := r.Reader.Read(p)
	r.inDocument += n
	if r.inDocument > huge+1<<20 {
		r.inDocument = huge
		debug.FreeOSMemory()
	}
	return n, err
}

// decodeYAML returns the next document as decoded JSON.
func decodeYAML(decoder *yamlv2.Decoder) (any, error) {
	var document any
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil, err
	} else if err != nil {
		return nil, withoutQuotations(err)
	}
	document, err := asJSON(document)
	if err != nil {
		return nil, errors.New("it has a key or a number that JSON cannot hold, such as null or .inf; put that in quotes")
	}
	return document, nil
}

// asJSON is [convertAsKubectl] with a short cut for what that would leave as it is.
func asJSON(value any) (_ any, err error) {
	switch v := value.(type) {
	case nil, bool:
		return v, nil
	case int:
		return int64(v), nil
	case string:
		if utf8.ValidString(v) {
			return value, nil
		}
	case []any:
		items := make([]any, len(v))
		for i := 0; i < len(v) && err == nil; i++ {
			items[i], err = asJSON(v[i])
		}
		return items, err
	case map[any]any:
		fields := make(map[string]any, len(v))
		for key, field := range v {
			name, isText := key.(string)
			if !isText || !utf8.ValidString(name) {
				return convertAsKubectl(value)
			}
			fields[name], err = asJSON(field)
			if err != nil {
				return nil, err
			}
		}
		return fields, nil
	}
	return convertAsKubectl(value)
}

// convertAsKubectl goes by way of text, which is all that kubectl's conversion takes.
func convertAsKubectl(value any) (any, error) {
	text, err := yamlv2.Marshal(value)
	if err != nil {
		return nil, err
	}
	text, err = yaml.YAMLToJSON(text)
	if err != nil {
		return nil, err
	}
	return decodeJSON(text)
}

// quotation matches where the YAML parser's messages repeat a value, as they do
// for an unquoted password that starts with * or {{.
var quotation = regexp.MustCompile("(?s)(anchor) '.*'|(decode \\S+) `.*`|(invalid map key|unsupported map key)\\b.*")

func withoutQuotations(err error) error {
	message := quotation.ReplaceAllString(err.Error(), "$1$2$3")
	return errors.New(strings.Join(strings.Fields(message), " "))
}
