package crds

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const sampleFile = "sample.test_widgets.yaml"

// An edit replaces text in the sample.
type edit struct{ from, to string }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sample(t *testing.T, edits ...edit) Definitions {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", sampleFile))
	check(t, err)
	text := string(data)
	for _, e := range edits {
		if strings.Count(text, e.from) != 1 {
			t.Fatalf("the sample must have %q once", e.from)
		}
		text = strings.Replace(text, e.from, e.to, 1)
	}
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, sampleFile), []byte(text), 0o644))
	definitions, err := Load(dir)
	check(t, err)
	return definitions
}

func recordSample(t *testing.T) string {
	dir := t.TempDir()
	check(t, sample(t).Record(dir))
	return dir
}

// expect checks that there is one break, with the text want, or none if that is empty.
func expect(t *testing.T, record, want string, edits ...edit) {
	t.Helper()
	breaks, err := sample(t, edits...).Breaks(record)
	check(t, err)
	if want == "" && len(breaks) == 0 {
		return
	}
	if want == "" || len(breaks) != 1 || !strings.Contains(breaks[0], want) {
		t.Errorf("%q: got %q, want %q", edits, breaks, want)
	}
}

func TestBreaksAreCaught(t *testing.T) {
	record := recordSample(t)
	for change, want := range map[edit]string{
		{"name: widgets.", "name: gadgets."}:                              "widgets.sample.test: CRD removed",
		{"Namespaced", "Cluster"}:                                         "Widget: scope changed",
		{"kind: Widget", "kind: Gadget"}:                                  "kind changed",
		{"kind: Widget", "kind: Widget, listKind: Ws"}:                    "list kind changed",
		{"kind: Widget", "kind: Widget, singular: w"}:                     "singular name changed",
		{"[wd]", "[w]"}:                                                   "short name wd removed",
		{"[all]", "[]"}:                                                   "category all removed",
		{"name: v1", "name: v2"}:                                          "v1 is no longer served",
		{"served: true", "served: false"}:                                 "v1 is no longer served",
		{"subresources: {status: {}}", ""}:                                "status subresource",
		{"name: Phase", "name: Step"}:                                     "printer column Phase",
		{".status.phase", ".status.step"}:                                 "printer column Phase",
		{"size:", "length:"}:                                              "Widget/v1.spec.size: field removed",
		{"{phase: {", "{step: {"}:                                         "status.phase: field removed",
		{"required: [phase]", ""}:                                         "status.phase: no longer required",
		{"# rules of spec", "required: [size]"}:                           "spec.size: newly required",
		{"type: integer", "type: string"}:                                 `type changed from "integer" to "string"`,
		{"type: boolean", "type: string"}:                                 "spec.labels.*: type changed",
		{"default: a", "default: b"}:                                      "spec.hash: default changed",
		{"format: int32", "format: int32, default: 1"}:                    "default changed from none to 1",
		{"list-type: set", "list-type: atomic"}:                           "list-type changed",
		{"minLength: 1", "minLength: 1, format: uri"}:                     "format changed",
		{"fields: true", "fields: false"}:                                 "preserve-unknown-fields changed",
		{"fields: true", "fields: true, properties: {a: {type: string}}"}: "free.a: newly given a schema",
		{"[a, b]", "[a, c]"}:                                              `enum value "b" removed`,
		{"minLength: 1", "minLength: 1, enum: [a]"}:                       "newly limited to an enum",
		{"minimum: 1", "minimum: 2"}:                                      "minimum tightened",
		{"maximum: 9", "maximum: 8"}:                                      "maximum tightened",
		{"maximum: 9", "maximum: 9, exclusiveMaximum: true"}:              "exclusiveMaximum changed",
		{"minLength: 1", "minLength: 2"}:                                  "minLength tightened",
		{"maxLength: 63", "maxLength: 62"}:                                "spec.hosts[*]: maxLength tightened",
		{"id: {", "id: {maxLength: 99, "}:                                 "spec.key.id: maxLength tightened",
		{"id: {", "id: {minLength: 1, "}:                                  "spec.key.id: minLength tightened",
		{"minItems: 1", "minItems: 2"}:                                    "minItems tightened",
		{"maxItems: 5", "maxItems: 4"}:                                    "maxItems tightened",
		{"minProperties: 1", "minProperties: 2"}:                          "minProperties tightened",
		{"maxProperties: 4", "maxProperties: 3"}:                          "maxProperties tightened",
		{"'^a'", "'^ab'"}:                                                 `spec.name: new or changed rule "^ab"`,
		{"self != ''", "self != 'x'"}:                                     "spec.every: new or changed rule",
		{"message: write one", "optionalOldSelf: true"}:                   "spec.every: new or changed rule",
	} {
		expect(t, record, want, change)
	}
}

func TestADateTimeMayBecomeText(t *testing.T) {
	for length, breaks := range map[int64]int{maxDateTime: 0, maxDateTime - 1: 1} {
		var c comparison
		c.schema("time", &schema{Type: "string", Format: "date-time"}, &schema{Type: "string", MaxLength: &length})
		if len(c.breaks) != breaks {
			t.Errorf("with %d characters: %q", length, c.breaks)
		}
	}
}

func TestAdditionsPass(t *testing.T) {
	record := recordSample(t)
	for _, change := range []edit{
		{"# fields of spec", "extra: {type: object, required: [a], properties: {a: {type: string}}, x-kubernetes-validations: [{rule: self.a != ''}]}"},
		{"[a, b]", "[a, c, b]"},
		{"enum: [a, b], ", ""},
		{"What is wanted.", "Other words."},
		{"write one", "other words"},
		{"minimum: 1, maximum: 9", "minimum: 0, maximum: 10"},
		{"pattern: '^a', minLength: 1, maxLength: 8", ""},
		{`{rule: "self != ''", message: write one}`, ""},
		{"required: [id]", ""},
		{"[wd]", "[w, wd]"},
		{"[{name: Phase", "[{name: Age, type: date, jsonPath: .a}, {description: Words, name: Phase"},
		{"  versions:\n", "  versions:\n  - {name: v2, served: true}\n"},
	} {
		expect(t, record, "", change)
	}
}

func TestANewRulePassesOnlyIfItSparesReleasedManifests(t *testing.T) {
	record := recordSample(t)
	const broken = "new or changed rule"
	for _, rule := range []struct{ on, text, want string }{
		{"spec", "!(has(self.extra) && has(self.size))", ""},
		{"spec", "self.size > 3 || !has(self.extra)", ""},
		{"spec", "has(self.extra) ? self.size > 3 : true", ""},
		{"spec", "has(self.extra) == has(oldSelf.extra)", ""},
		{"spec", "!has(self.__if__) || self.size > 3", ""},
		{"the root", "!has(self.spec.extra) || has(self.spec.size)", ""},

		{"spec", "self.size > 3", broken},
		{"spec", "!has(self.size)", broken},
		{"spec", "has(self.extra)", broken},
		{"spec", "has(self.extra) || has(self.size)", broken},
		{"spec", "!has(self.extra) && has(self.size)", broken},
		{"spec", "has(self.extra) == has(self.size)", broken},
		{"spec", "has(self.extra) ? true : false", broken},
		{"spec", "self.extra != ''", broken},
		{"spec", "!has(self.defaulted) || has(self.size)", broken},
		{"spec", "!has(self.key.extra)", broken}, // an error where key is absent
		{"spec", "!has(", broken},
	} {
		expect(t, record, rule.want,
			edit{"# fields of spec", "extra: {type: string}\n              if: {type: string}\n              defaulted: {type: string, default: a}"},
			edit{"# fields of key", "extra: {type: string}"},
			edit{"# rules of " + rule.on, fmt.Sprintf("x-kubernetes-validations: [{rule: %q}]", rule.text)})
	}
}

func TestAcceptedChanges(t *testing.T) {
	record := recordSample(t)
	accept := func(entry string) {
		check(t, os.WriteFile(filepath.Join(record, acceptedFile), []byte(entry), 0o644))
	}
	wider := edit{"'^a'", "'^[ab]'"}

	accept("- {field: Widget/v1.spec.name, rule: '^[ab]', reason: it adds b}")
	expect(t, record, "", wider)
	expect(t, record, "matches no change")
	expect(t, record, "spec.key.id: new or changed rule", wider, edit{"id: {", "id: {pattern: '^[ab]', "})

	check(t, sample(t, wider).Record(record))
	expect(t, record, "", wider)

	accept("- {field: Widget/v1.spec.name, rule: '^[ab]'}")
	if _, err := sample(t, wider).Breaks(record); err == nil || !strings.Contains(err.Error(), "needs a reason") {
		t.Errorf("an entry with no reason: got %v", err)
	}
}

func TestAnEmptyRecordIsNoPass(t *testing.T) {
	record := recordSample(t)
	check(t, os.Remove(filepath.Join(record, sampleFile)))
	if _, err := sample(t).Breaks(record); err == nil {
		t.Error("no error")
	}
}
