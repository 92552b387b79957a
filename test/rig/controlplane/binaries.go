package controlplane

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// moduleRoot searches upwards from the working directory, because -trimpath
// leaves no source paths in the binary.
func moduleRoot() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return "", errors.New("found no go.mod: run this from within a checkout of Certwright")
		}
		dir = parent
	}
}

// assetDir returns the directory that holds etcd, kube-apiserver and kubectl.
func assetDir(root string) (string, error) {
	dir := os.Getenv("KUBEBUILDER_ASSETS")
	remedy := "correct KUBEBUILDER_ASSETS, or unset it and run `make controlplane`"
	if dir == "" {
		dir = "bin"
		remedy = "run `make controlplane`"
	}
	// Each package's tests run in a directory of their own.
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(root, dir)
	}
	for _, name := range []string{"etcd", "kube-apiserver", "kubectl"} {
		if _, err := exec.LookPath(filepath.Join(dir, name)); err != nil {
			return "", fmt.Errorf("found no %s to run in %s: %s", name, dir, remedy)
		}
	}
	return dir, nil
}
