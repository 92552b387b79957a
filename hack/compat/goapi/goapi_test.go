package goapi

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const sample = `package api

import "sample.test/m/pkg/kind"

const (
	Reason = "Issued"
	Third = 1.0 / 3
	Letter = 'a'
	Usual kind.Kind = 2
)

var Default Options

type Options struct {
	Name string
	Kind kind.Kind
	count int
	base
}

type base struct{}
func (base) Promoted() {}

type Opaque struct{ data []byte }
func (*Opaque) Close() error { return nil }

type Signer interface{ Sign() }
type Alias = Opaque

type List[T any] struct{ Items []T }
func (List[T]) Len() int { return 0 }
func First[T comparable](List[T]) {}

func Open(path string) map[string]*handle { return nil }
type handle struct{ Size int }
`

// A module is the directory of a sample module.
type module string

func newModule(t *testing.T) module {
	m := module(t.TempDir())
	m.write(t, "go.mod", "module sample.test/m\n\ngo 1.26\n")
	m.write(t, "api/api.go", sample)
	m.write(t, "pkg/kind/kind.go", "package kind\ntype Kind int\n")
	for _, dir := range []string{"pkg/leaf", "internal/leaf", "pkg/internal/leaf", "test/rig/leaf", "hack/leaf"} {
		m.write(t, dir+"/leaf.go", "package leaf\nfunc F() {}\n")
	}
	return m
}

func (m module) write(t *testing.T, name, text string) {
	t.Helper()
	path := filepath.Join(string(m), name)
	check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	check(t, os.WriteFile(path, []byte(text), 0o644))
}

func (m module) load(t *testing.T) *API {
	t.Helper()
	api, err := Load(string(m))
	check(t, err)
	return api
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEdits(t *testing.T) {
	m, record := newModule(t), t.TempDir()
	check(t, m.load(t).Record(record))
	for _, edit := range []struct{ from, to, want string }{
		{`"Issued"`, `"Done"`, `api: Reason: value changed from "Issued" to "Done"`},
		{"var Default Options", "", "Default: removed"},
		{"Name string", "", "Options.Name: removed"},
		{"Name string", "Name int", "Options.Name: changed from string to int"},
		{"Kind kind.Kind", "Kind int", "Options.Kind: changed"},
		{"count int", "count []int", "Options: old is comparable, new is not"},
		{"Promoted()", "promoted()", "Promoted"},
		{"Close()", "Close(bool)", "Close: changed"},
		{"Sign()", "Sign(); Verify()", "Signer.Verify: added"},
		{"Alias = Opaque", "Alias = Options", "Alias: changed"},
		{"Len() int", "Len() int64", "Len: changed"},
		{"path string", "path string, more ...int", "Open: changed"},
		{"Size int", "", "handle.Size: removed"},

		{"var Default", "func New() {}\nvar Default", ""},
		{"Name string", "Name, Title string", ""},
		{"type Signer", "func (Opaque) Flush() {}\ntype Signer", ""},
		{"data []byte", "other map[int]int", ""},
		{"path string", "file string", ""},
	} {
		if !strings.Contains(sample, edit.from) {
			t.Fatalf("the sample lacks %q", edit.from)
		}
		m.write(t, "api/api.go", strings.Replace(sample, edit.from, edit.to, 1))
		breaks, err := m.load(t).Breaks(record)
		check(t, err)
		got := strings.Join(breaks, "\n")
		if (got == "") != (edit.want == "") || !strings.Contains(got, edit.want) {
			t.Errorf("%q to %q: got %q, want %q", edit.from, edit.to, got, edit.want)
		}
	}
}

func TestOnlyAStructOfAPIV1MayStopBeingComparable(t *testing.T) {
	const kinds = "package v1\ntype Spec struct{ Name string }\ntype Kind struct{ Spec Spec }\nvar Default Spec\n"
	m, record := newModule(t), t.TempDir()
	m.write(t, "api/v1/kinds.go", kinds)
	m.write(t, "pkg/v1/kinds.go", kinds)
	check(t, m.load(t).Record(record))

	m.write(t, "api/v1/kinds.go", strings.Replace(kinds, "Name string", "Name int; Hosts []string", 1))
	m.write(t, "pkg/v1/kinds.go", strings.Replace(kinds, "Name string", "Name string; Hosts []string", 1))
	breaks, err := m.load(t).Breaks(record)
	check(t, err)
	want := []string{
		"sample.test/m/api/v1: Spec.Name: changed from string to int",
		"sample.test/m/pkg/v1: Kind: old is comparable, new is not",
		"sample.test/m/pkg/v1: Spec: old is comparable, new is not",
	}
	if !slices.Equal(breaks, want) {
		t.Errorf("got %q, want %q", breaks, want)
	}
}

func TestOnlyAPublicPackageMustStay(t *testing.T) {
	m, record := newModule(t), t.TempDir()
	check(t, m.load(t).Record(record))
	for _, dir := range []string{"pkg/leaf", "internal", "pkg/internal", "test", "hack"} {
		check(t, os.RemoveAll(filepath.Join(string(m), dir)))
	}
	m.write(t, "pkg/added/added.go", "package added\nfunc F() {}\n")
	breaks, err := m.load(t).Breaks(record)
	check(t, err)
	if want := []string{"sample.test/m/pkg/leaf: package removed"}; !slices.Equal(breaks, want) {
		t.Errorf("got %q, want %q", breaks, want)
	}
}

func TestAnEmptyRecordIsNoPass(t *testing.T) {
	if _, err := newModule(t).load(t).Breaks(t.TempDir()); err == nil {
		t.Error("no error")
	}
}

func TestAnUnfaithfulRecordIsRefused(t *testing.T) {
	m := newModule(t)
	// A stub cannot spell this constant.
	m.write(t, "api/api.go", "package api\nconst C complex128 = 1 + 1i/3\n")
	if err := m.load(t).Record(t.TempDir()); err == nil {
		t.Error("no error")
	}
}
