package controlplane

import (
	"os/exec"
	"path/filepath"
	"sync"
)

// ControllerManagerPath is where `make test` puts kube-controller-manager. It may
// be missing from KUBEBUILDER_ASSETS.
func (c *ControlPlane) ControllerManagerPath() string {
	return filepath.Join(filepath.Dir(c.KubectlPath), "kube-controller-manager")
}

// StartControllers has Kubernetes' own controllers collect garbage, empty deleted
// namespaces and fill in the roles view, edit and admin, until stop is called. They
// listen nowhere. The collector takes up to 30 s to notice a CRD that comes later.
func (c *ControlPlane) StartControllers() (stop func(), _ error) {
	cmd := exec.Command(c.ControllerManagerPath(),
		"--kubeconfig="+c.Kubeconfig, "--secure-port=0", "--leader-elect=false", "--kube-api-qps=1000", "--kube-api-burst=1000",
		"--controllers=garbage-collector-controller,namespace-controller,clusterrole-aggregation-controller")
	cmd.Stdout, cmd.Stderr = c.log, c.log
	cmd.SysProcAttr = ownProcessGroup()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	forget, err := c.reaper.watch(cmd.Process)
	stop = sync.OnceFunc(func() {
		_ = cmd.Process.Kill() // fails only if it has ended already
		_ = cmd.Wait()
		forget()
	})
	if err != nil {
		stop()
		return nil, err
	}
	return stop, nil
}
