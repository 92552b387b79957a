// Package workload stands in for pods, which the local control plane cannot
// run: it mounts Secrets as the kubelet does, and makes traffic with them.
package workload

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// WriteVolume updates a directory in the steps of the kubelet's AtomicWriter:
// each file is a link through ..data, which is swapped to a new directory
// before the old one is removed.
func WriteVolume(dir string, files map[string][]byte) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	fresh, err := os.MkdirTemp(dir, "..version.")
	if err != nil {
		return err
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(fresh, name), content, 0o600); err != nil {
			return err
		}
	}

	data := filepath.Join(dir, "..data")
	staged := filepath.Join(dir, "..data_tmp")
	old, _ := os.Readlink(data) // There is none at first.
	if err := os.Symlink(filepath.Base(fresh), staged); err != nil {
		return err
	}
	if err := os.Rename(staged, data); err != nil {
		return err
	}
	for name := range files {
		if err := os.Symlink(filepath.Join("..data", name), filepath.Join(dir, name)); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	if old == "" {
		return nil
	}
	return os.RemoveAll(filepath.Join(dir, old))
}
