package controlplane

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Shell prepares commands from the manual to run in Root, and to stop at the first
// that fails. kubectl, helm and certwright are the checkout's own, and know of no
// cluster but the one in kubeconfig.
func (c *ControlPlane) Shell(kubeconfig, commands string) *exec.Cmd {
	path := []string{filepath.Dir(c.KubectlPath), filepath.Join(c.Root, "bin"), os.Getenv("PATH")}
	cmd := exec.Command("/bin/sh", "-ec", commands)
	cmd.Dir = c.Root
	cmd.Env = []string{"PATH=" + strings.Join(path, string(os.PathListSeparator)), "HOME=" + c.dir, "KUBECONFIG=" + kubeconfig}
	return cmd
}
