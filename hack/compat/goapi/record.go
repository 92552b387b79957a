package goapi

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// suffix keeps the go command and the linters away from the record.
const suffix = ".go.txt"

// stubs holds the recorded source of each package, by import path.
type stubs map[string][]byte

// Record writes a file for each package below dir.
func (a *API) Record(dir string) error {
	sources := stubs{}
	for _, pkg := range a.packages {
		source, err := stubOf(pkg)
		if err != nil {
			return fmt.Errorf("recording %s: %w", pkg.Path(), err)
		}
		sources[pkg.Path()] = source
	}
	// What a stub leaves out would go unchecked in every later release.
	if changes := a.changesSince(sources); len(changes) > 0 {
		return fmt.Errorf("the record would differ from the API; teach hack/compat/goapi/stub.go to write this: %s", changes[0].Message)
	}
	for path, source := range sources {
		file := filepath.Join(dir, strings.TrimPrefix(path, a.module)+suffix)
		if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(file, source, 0o644); err != nil {
			return err
		}
	}
	return nil
}

func (a *API) readRecord(dir string) (stubs, error) {
	sources := stubs{}
	record := os.DirFS(dir)
	err := fs.WalkDir(record, ".", func(file string, _ fs.DirEntry, err error) error {
		name, isStub := strings.CutSuffix(file, suffix)
		if err != nil || !isStub {
			return err
		}
		source, err := fs.ReadFile(record, file)
		sources[strings.TrimSuffix(a.module+"/"+name, "/")] = source
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w; restore it from git", dir, err)
	}
	if len(sources) == 0 {
		return nil, fmt.Errorf("%s records no package; restore it from git", dir)
	}
	return sources, nil
}
