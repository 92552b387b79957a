package manifest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"reflect"
	"slices"
	"strings"
	"testing"

	yamlv2 "go.yaml.in/yaml/v2"
)

// collect decodes the lazy items too, and stops at an error.
func collect(documents iter.Seq2[any, error]) (all []any, _ error) {
	for document, err := range documents {
		if err != nil {
			return all, err
		}
		fields, _ := document.(map[string]any)
		if items, ok := fields["items"].(lazyItems); ok {
			fields["items"] = slices.AppendSeq([]any{}, iter.Seq[any](items))
		}
		all = append(all, document)
	}
	return all, nil
}

const (
	listHead = "apiVersion: v1\nkind: List\nitems:\n"
	twoItems = "- a: 1\n  b: [x,\n    y]\n# between\n\n- c: |+\n    - text\n\n"
)

func FuzzCuttingAListChangesNothing(f *testing.F) {
	for _, seed := range []string{
		listHead + twoItems + "- last\nmetadata: {}\n---\n" + listHead + twoItems,
		"items: # indented\n  # first\n  - a\n  -\n    b: c\n  - - d\n    - e\n  - f\nkind: NotOne\n",
		listHead + twoItems + "- &x {d: 1}\n- e\n- *x\n- f\n- <<: *x\n  d: 2\n- g\n",
		"first: &x 1\n" + listHead + "- &x 2\n- a\n- b\nlast: *x\n",
		listHead + twoItems + "- \"one\n- two\n- three\"\n- four\n",
		"a: \"\n" + listHead + "- b\n- c\n- d\"\n",
		listHead + twoItems + "- {a: 1, a: 2}\n- b\n",
		listHead + twoItems + "- a: [\n- b\n",
		listHead + twoItems + "- .inf\n- b\n",
		listHead + twoItems + "- a\n---\nb: 1\nb: 2\n",
		listHead + "- a\u0085- b\n- c\n- d\n",
		"%TAG !! tag:example.test,2000:\n---\n" + listHead + "- !!int '1'\n- b\n",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		text, err := toUTF8(text)
		// The parser reads ahead, so the document blamed for a control character varies.
		if err != nil || bytes.ContainsFunc(text, func(r rune) bool { return r < ' ' && r != '\n' && r != '\t' || r >= 0x7f && r != 0x85 }) {
			return
		}
		got, gotErr := collect(yamlDocuments(t.Context(), text))
		whole := yamlv2.NewDecoder(bytes.NewReader(text))
		whole.SetStrict(!bytes.Contains(text, []byte("<<:")))
		var want []any
		document, err := decodeYAML(whole)
		for ; err == nil; document, err = decodeYAML(whole) {
			want = append(want, document)
		}
		sameError := gotErr == nil && errors.Is(err, io.EOF) || strings.HasPrefix(fmt.Sprint(gotErr), err.Error())
		if !sameError || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %#v, %v; want %#v, %v", text, got, gotErr, want, err)
		}
	})
}

func TestTheParserSeesOnlyTheLastItemOfAList(t *testing.T) {
	left, err := io.ReadAll(cutLists(t.Context(), []byte(listHead+strings.Repeat(twoItems, 3)+"- last\n"), true).remainder())
	if err != nil || bytes.Count(left, []byte("- ")) != 2 || !bytes.HasSuffix(left, []byte("\n- last\n")) {
		t.Errorf("got %q, %v", left, err)
	}
}

func FuzzJSONInPiecesIsTheSame(f *testing.F) {
	for _, seed := range []string{
		`{"items" : [{"a": 1}, [2], 3.5], "kind": "List"} {"items": []}{"items": {"a": []}} null 1 [{"items": [1]}]`,
		`{"kind": "List", "items": [{}, {"a": 1, "a": 2}]}`, `{"items": [1], "items": [2]}`, `{"items": [1e999]}`,
		`{"items": [1,]}`, `{"items": [1]`, `{"a": 1,}`, `{"a" 1}`, `{} ]`, `{}, {}`, `{1: 2}`, " \n",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var values []json.RawMessage
		decoder := json.NewDecoder(bytes.NewReader(text))
		var err error
		for err == nil {
			var value json.RawMessage
			err = decoder.Decode(&value)
			values = append(values, value)
		}
		if isJSON(text) != errors.Is(err, io.EOF) {
			t.Fatalf("%q: isJSON disagrees with %v", text, err)
		}
		if !isJSON(text) {
			return
		}
		got, gotErr := collect(jsonDocuments(text))
		want, err := collect(func(yield func(any, error) bool) {
			for _, value := range values[:len(values)-1] {
				if !yield(decodeJSON(value)) {
					return
				}
			}
		})
		if fmt.Sprint(gotErr) != fmt.Sprint(err) || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %#v, %v; want %#v, %v", text, got, gotErr, want, err)
		}
	})
}

func TestTheShortCutConvertsAsKubectlDoes(t *testing.T) {
	for _, text := range []string{
		`{a: [1, -0, 0x10, 1.0, 1.5, 1e3, 18446744073709551615], b: {}, c: [], d: ~, e: yes}`,
		`{a: "1e3", b: "y", c: 2030-01-02, d: !!timestamp 2030-01-02, e: !!binary /w==, f: "<\u2028>"}`,
		`{a: {1: b, true: c, 1.5: d}, !!binary /w==: e}`, `{a: [.nan]}`, `{a: {~: b}}`,
	} {
		var value any
		if err := yamlv2.Unmarshal([]byte(text), &value); err != nil {
			t.Fatal(err)
		}
		got, gotErr := asJSON(value)
		want, err := convertAsKubectl(value)
		if (gotErr == nil) != (err == nil) || err == nil && !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %#v, %v; want %#v, %v", text, got, gotErr, want, err)
		}
	}
}

func TestAnInterruptEndsReading(t *testing.T) {
	for _, text := range []string{strings.Repeat("---\n"+foreignJSON+"\n", 3), listHead + strings.Repeat("- "+foreignJSON+"\n", 3)} {
		ctx, cancel := context.WithCancel(t.Context())
		set := Set{Advanced: cancel}
		if err := set.Read(ctx, "f", []byte(text), "default"); !errors.Is(err, context.Canceled) || len(set.Others) != 1 {
			t.Errorf("%q: got %v after %d objects", text, err, len(set.Others))
		}
	}
}
