// Package controlplane runs a real etcd and kube-apiserver, and the real
// operator against them, for the tests and for `make run`.
//
// Everything listens on loopback and keeps its files in one temporary
// directory. No existing cluster or kubeconfig is ever read.
package controlplane

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
)

// timeout bounds every start and stop. It is generous because suites share a
// few cores with each other and with the compiler.
const timeout = 2 * time.Minute

// Options adjusts a control plane. The zero value is the usual one.
type Options struct {
	// SkipCRDs leaves config/crd/bases uninstalled.
	SkipCRDs bool
	// APIServerFlags adds or replaces flags, named without their dashes.
	APIServerFlags map[string]string
}

// ControlPlane is a running etcd and API server, with RBAC enforced. Nothing
// collects garbage or empties a namespace, before [ControlPlane.StartControllers].
type ControlPlane struct {
	// Config connects as an administrator, with no client-side rate limit.
	Config *rest.Config
	// Kubeconfig is the path of a file that does the same.
	Kubeconfig string
	// KubectlPath is the path of a kubectl of the API server's version.
	KubectlPath string
	// Root is the directory that holds the project's go.mod.
	Root string

	dir     string
	log     *os.File
	reaper  *reaper
	servers envtest.ControlPlane

	mu        sync.Mutex
	operators []*Operator
}

// Start returns a control plane that is ready for use. The caller must Stop it,
// unless Start fails.
func Start(options Options) (*ControlPlane, error) {
	root, err := moduleRoot()
	if err != nil {
		return nil, err
	}
	assets, err := assetDir(root)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "certwright-")
	if err != nil {
		return nil, err
	}
	c := &ControlPlane{Root: root, KubectlPath: filepath.Join(assets, "kubectl"), dir: dir}
	if err := c.start(assets, options); err != nil {
		return nil, errors.Join(fmt.Errorf("starting the control plane: %w", err), c.Stop())
	}
	return c, nil
}

func (c *ControlPlane) start(assets string, options Options) (err error) {
	c.reaper, err = startReaper(c.dir)
	if err != nil {
		return err
	}
	if err := c.startServers(assets, options.APIServerFlags); err != nil {
		return err
	}
	c.Config, c.Kubeconfig, err = c.addUser("admin", "system:masters")
	if err != nil {
		return err
	}
	// The API server makes this namespace in the background, once it is up.
	if err := c.awaitPath("/api/v1/namespaces/default"); err != nil {
		return err
	}
	if options.SkipCRDs {
		return nil
	}
	_, err = envtest.InstallCRDs(c.Config, envtest.CRDInstallOptions{
		Paths:              []string{filepath.Join(c.Root, "config", "crd", "bases")},
		ErrorIfPathMissing: true,
		MaxTime:            timeout,
	})
	return err
}

// Stop ends the servers and any operator still running, and removes their
// files. Calling it again does nothing.
func (c *ControlPlane) Stop() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, operator := range c.operators {
		operator.Kill()
	}
	err := c.servers.Stop()
	if c.reaper != nil {
		c.reaper.dismiss()
	}
	_ = c.log.Close() // about to be removed
	return errors.Join(err, os.RemoveAll(c.dir))
}
