package manifest

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"slices"

	kjson "sigs.k8s.io/json"
)

const jsonSpace = " \t\r\n"

// A span is the part of a text from one offset up to another.
type span struct{ start, end int }

// A jsonValue is one value of a stream, not yet decoded.
type jsonValue struct {
	text []byte
	// items is where in text its field of that name has an array, or zero.
	items span
}

// jsonValues ends with the first error.
func jsonValues(text []byte) iter.Seq2[jsonValue, error] {
	return func(yield func(jsonValue, error) bool) {
		text := bytes.TrimRight(text, jsonSpace)
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		for start := 0; start < len(text); start = int(decoder.InputOffset()) {
			items, err := skipJSON(decoder, 2)
			value := jsonValue{text: text[start:decoder.InputOffset()]}
			if array := bytes.TrimLeft(text[items.start:items.end], ":"+jsonSpace); bytes.HasPrefix(array, []byte("[")) {
				value.items = span{items.end - len(array) - start, items.end - start}
			}
			if !yield(value, err) || err != nil {
				return
			}
		}
	}
}

// skipJSON passes over a value, and returns what follows its key "items". It steps
// into the outer levels, because the decoder copies whatever it is to take whole.
func skipJSON(decoder *json.Decoder, levels int) (items span, err error) {
	if levels == 0 {
		return span{}, decoder.Decode(&ignored{})
	}
	token, err := decoder.Token()
	opening, opens := token.(json.Delim)
	if !opens {
		return span{}, err
	}
	for decoder.More() {
		var key json.Token
		if opening == '{' {
			key, err = decoder.Token()
			if err != nil {
				return span{}, err
			}
		}
		start := int(decoder.InputOffset())
		if _, err := skipJSON(decoder, levels-1); err != nil {
			return span{}, err
		}
		if key == "items" {
			items = span{start, int(decoder.InputOffset())}
		}
	}
	_, err = decoder.Token()
	return items, err
}

// ignored takes any JSON value, and keeps nothing.
type ignored struct{}

func (*ignored) UnmarshalJSON([]byte) error { return nil }

func isJSON(text []byte) bool {
	for _, err := range jsonValues(text) {
		if err != nil {
			return false
		}
	}
	return true
}

func jsonDocuments(text []byte) iter.Seq2[any, error] {
	return func(yield func(any, error) bool) {
		for value, err := range jsonValues(text) {
			var document any
			if err == nil {
				document, err = value.decode()
			}
			if !yield(document, err) {
				return
			}
		}
	}
}

func (v jsonValue) decode() (any, error) {
	if v.items == (span{}) {
		return decodeJSON(v.text)
	}
	// An error is taken from the whole, so that it has the field's whole path.
	document, err := decodeJSON(slices.Concat(v.text[:v.items.start], []byte("[]"), v.text[v.items.end:]))
	fields, ok := document.(map[string]any)
	if err != nil || !ok {
		return decodeJSON(v.text)
	}
	for _, err := range v.decodeItems {
		if err != nil {
			return decodeJSON(v.text)
		}
	}
	setItems(fields, func(yield func(any) bool) {
		v.decodeItems(func(item any, _ error) bool { return yield(item) })
	})
	return fields, nil
}

func (v jsonValue) decodeItems(yield func(any, error) bool) {
	decoder := json.NewDecoder(bytes.NewReader(v.text[v.items.start:v.items.end]))
	_, _ = decoder.Token() // the opening bracket
	var item json.RawMessage
	for decoder.More() && decoder.Decode(&item) == nil {
		if !yield(decodeJSON(item)) {
			return
		}
	}
}

// decodeJSON refuses a repeated key.
func decodeJSON(text []byte) (value any, err error) {
	repeats, err := kjson.UnmarshalStrict(text, &value)
	return value, errors.Join(append(repeats, err)...)
}
