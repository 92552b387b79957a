package controlplane

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"

	"sigs.k8s.io/controller-runtime/pkg/envtest"
)

// InstallGatewayAPI installs the CRDs of Gateways, ListenerSets and BackendTLSPolicies,
// from the release of Gateway API that the operator is built with.
func (c *ControlPlane) InstallGatewayAPI() error {
	module, err := exec.Command("go", "-C", c.Root, "list", "-m", "-f", "{{.Dir}}", "sigs.k8s.io/gateway-api").Output()
	if err != nil {
		return fmt.Errorf("finding the module of Gateway API: %w", err)
	}
	options := envtest.CRDInstallOptions{ErrorIfPathMissing: true, MaxTime: timeout}
	for _, resource := range []string{"gateways", "listenersets", "backendtlspolicies"} {
		file := "gateway.networking.k8s.io_" + resource + ".yaml"
		options.Paths = append(options.Paths, filepath.Join(strings.TrimSpace(string(module)), "config", "crd", "standard", file))
	}
	_, err = envtest.InstallCRDs(c.Config, options)
	return err
}
