// Package goapi records a module's exported Go API, and finds breaks of it.
//
// The record is Go source without bodies. Unlike the compiler's export data,
// which apidiff's own command stores, it can be reviewed and outlives a toolchain.
package goapi

import (
	"bytes"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// An API is the importable packages of a module, as they are now.
type API struct {
	module   string
	packages []*types.Package
	// compiled has those and all that they depend on.
	compiled types.Importer
}

// Load compiles the module in dir.
func Load(dir string) (*API, error) {
	module, err := list(dir, "-m")
	if err != nil {
		return nil, err
	}
	api := &API{module: module[0]}
	libraries, err := list(dir, "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")
	if err != nil {
		return nil, err
	}
	public := slices.DeleteFunc(libraries, api.isPrivate)
	api.compiled, err = compile(dir, public)
	if err != nil {
		return nil, err
	}
	for _, path := range public {
		pkg, err := api.compiled.Import(path)
		if err != nil {
			return nil, err
		}
		api.packages = append(api.packages, pkg)
	}
	return api, nil
}

func (a *API) isPrivate(path string) bool {
	elements := strings.Split(strings.TrimPrefix(path, a.module+"/"), "/")
	return elements[0] == "test" || elements[0] == "hack" || slices.Contains(elements, "internal")
}

// compile uses the standard library's importer, which always knows the format
// that its own toolchain writes.
func compile(dir string, paths []string) (types.Importer, error) {
	lines, err := list(dir, append([]string{"-deps", "-export", "-f", "{{.ImportPath}} {{.Export}}"}, paths...)...)
	if err != nil {
		return nil, err
	}
	exports := map[string]string{}
	for _, line := range lines {
		path, file, _ := strings.Cut(line, " ")
		exports[path] = file
	}
	return importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		if exports[path] == "" {
			return nil, fmt.Errorf("no public package uses %s any more", path)
		}
		return os.Open(exports[path])
	}), nil
}

// list returns the lines that "go list" prints.
func list(dir string, args ...string) ([]string, error) {
	var stderr bytes.Buffer
	command := exec.Command("go", append([]string{"list"}, args...)...)
	command.Dir = dir
	command.Stderr = &stderr
	output, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w\n%s", err, &stderr)
	}
	return strings.Split(strings.TrimSpace(string(output)), "\n"), nil
}
