package main

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

func file(text string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(text)} }

// checkout was released with the constant A and the short name a.
func checkout(t *testing.T, constants, shortNames string) string {
	crd := func(shortNames string) *fstest.MapFile {
		return file("spec: {group: g, names: {plural: p, shortNames: [" + shortNames + "]}}")
	}
	dir := t.TempDir()
	err := os.CopyFS(dir, fstest.MapFS{
		"go.mod":                           file("module m\n\ngo 1.26\n"),
		"api/api.go":                       file("package api\nconst (" + constants + ")"),
		"config/crd/bases/g_p.yaml":        crd(shortNames),
		"hack/released/go/api.go.txt":      file("package api\nconst A = 1"),
		"hack/released/crds/g_p.yaml":      crd("a"),
		"hack/released/crds/accepted.yaml": file(""),
	})
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestRecordsOnlyWhenAskedAndNothingIsBroken(t *testing.T) {
	for _, c := range []struct {
		constants, shortNames string
		record, wantRecorded  bool
		wantError             string
	}{
		{constants: "A = 1; Added = 2", shortNames: "a, added", record: true, wantRecorded: true},
		{constants: "A = 1; Added = 2", shortNames: "a, added"},
		{constants: "Added = 2", shortNames: "a, added", record: true, wantError: "A: removed"},
		{constants: "A = 1; Added = 2", shortNames: "added", record: true, wantError: "short name a removed"},
	} {
		dir := checkout(t, c.constants, c.shortNames)
		got := ""
		if err := run(dir, c.record); err != nil {
			got = err.Error()
		}
		if (got == "") != (c.wantError == "") || !strings.Contains(got, c.wantError) {
			t.Errorf("%+v: got error %q", c, got)
		}
		for name, addition := range map[string]string{"go/api.go.txt": "Added", "crds/g_p.yaml": "added"} {
			data, err := os.ReadFile(dir + "/hack/released/" + name)
			if err != nil || strings.Contains(string(data), addition) != c.wantRecorded {
				t.Errorf("%+v: %s holds %q, %v", c, name, data, err)
			}
		}
	}
}
