package main

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"certwright.io/certwright/internal/cli/manifest"
)

func readManifests(cmd *cobra.Command, paths []string, namespace string) (*manifest.Set, error) {
	set := &manifest.Set{}
	return set, eachManifestFile(cmd, paths, func(name string, data []byte) error { return set.Read(cmd.Context(), name, data, namespace) })
}

// eachManifestFile reads every file, so that one run reports every fault.
func eachManifestFile(cmd *cobra.Command, paths []string, read func(name string, data []byte) error) error {
	in := &inputs{cmd: cmd}
	var errs []error
	for _, path := range paths {
		files, err := manifestsAt(path)
		errs = append(errs, err)
		for _, file := range files {
			data, err := in.read(file)
			if err == nil {
				err = read(displayName(file), data)
			}
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

// manifestsAt lists a directory as kubectl does: by extension, and no deeper.
func manifestsAt(path string) (files []string, err error) {
	if info, err := os.Stat(path); path == stdin || err != nil || !info.IsDir() {
		return []string{path}, nil
	}
	entries, err := os.ReadDir(path)
	for _, entry := range entries {
		name := entry.Name()
		hidden := strings.HasPrefix(name, ".")
		isManifest := slices.Contains([]string{".yaml", ".yml", ".json"}, strings.ToLower(filepath.Ext(name)))
		if isManifest && !hidden && !entry.IsDir() {
			files = append(files, filepath.Join(path, name))
		}
	}
	return files, err
}
