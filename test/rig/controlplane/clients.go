package controlplane

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
)

// Kubectl runs kubectl in Root and returns its standard output. If it fails,
// the error holds its standard error. It acts as the administrator, unless args
// has a --kubeconfig of its own.
func (c *ControlPlane) Kubectl(stdin string, args ...string) (string, error) {
	return c.KubectlContext(context.Background(), stdin, args...)
}

// KubectlContext is Kubectl, but kills the command when ctx ends.
func (c *ControlPlane) KubectlContext(ctx context.Context, stdin string, args ...string) (string, error) {
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(ctx, c.KubectlPath, append([]string{"--kubeconfig", c.Kubeconfig}, args...)...)
	cmd.Dir = c.Root
	// Neither write to ~/.kube nor take preferences from it.
	cmd.Env = append(cmd.Environ(), "KUBECACHEDIR="+filepath.Join(c.dir, "cache"), "KUBERC=off")
	cmd.Stdin = strings.NewReader(stdin)
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	if err := cmd.Run(); err != nil {
		return stdout.String(), fmt.Errorf("kubectl %s: %w: %s", strings.Join(args, " "), err, strings.TrimSpace(stderr.String()))
	}
	return stdout.String(), nil
}

// UserKubeconfig returns the path of a kubeconfig for a user, who may do only
// what RBAC grants to that name and those groups.
func (c *ControlPlane) UserKubeconfig(name string, groups ...string) (string, error) {
	_, path, err := c.addUser(name, groups...)
	return path, err
}

// ServiceAccountKubeconfig is UserKubeconfig for the name and groups that a
// ServiceAccount's token would carry. The account need not exist.
func (c *ControlPlane) ServiceAccountKubeconfig(namespace, name string) (string, error) {
	return c.UserKubeconfig("system:serviceaccount:"+namespace+":"+name,
		"system:serviceaccounts", "system:serviceaccounts:"+namespace)
}

func (c *ControlPlane) addUser(name string, groups ...string) (*rest.Config, string, error) {
	// envtest's authority counts its serial numbers without a lock.
	c.mu.Lock()
	defer c.mu.Unlock()
	user, err := c.servers.AddUser(envtest.User{Name: name, Groups: groups}, &rest.Config{QPS: -1})
	if err != nil {
		return nil, "", err
	}
	kubeconfig, err := user.KubeConfig()
	if err != nil {
		return nil, "", err
	}
	file, err := os.CreateTemp(c.dir, "kubeconfig-")
	if err != nil {
		return nil, "", err
	}
	_, err = file.Write(kubeconfig)
	return user.Config(), file.Name(), errors.Join(err, file.Close())
}
