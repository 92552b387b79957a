//go:build linux

package main

import (
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

//go:embed config
var config embed.FS

// A component is a program that runs for as long as the node does.
type component []string

var (
	controlPlane = []component{
		{"etcd", "--data-dir=etcd", "--unsafe-no-fsync", "--log-level=error"},
		{"kube-apiserver", "--etcd-servers=http://127.0.0.1:2379", "--advertise-address=" + nodeAddress,
			"--tls-cert-file=server.crt", "--tls-private-key-file=server.key", "--token-auth-file=tokens.csv",
			"--authorization-mode=Node,RBAC", "--enable-admission-plugins=NodeRestriction,OwnerReferencesPermissionEnforcement",
			"--service-account-issuer=" + nodeName, "--service-account-key-file=accounts.key", "--service-account-signing-key-file=accounts.key",
			"--service-cluster-ip-range=" + serviceRange, "--kubelet-preferred-address-types=InternalIP"},
		{"containerd", "--config=config/containerd.toml", "--log-level=warn"},
	}
	apiClients = []component{
		{"kube-controller-manager", "--kubeconfig=admin.conf", "--leader-elect=false", "--secure-port=0",
			"--root-ca-file=server.crt", "--service-account-private-key-file=accounts.key", "--flex-volume-plugin-dir=volumeplugins"},
		{"kube-scheduler", "--kubeconfig=admin.conf", "--leader-elect=false", "--secure-port=0"},
		{"kubelet", "--kubeconfig=kubelet.conf", "--config=config/kubelet.yaml", "--node-ip=" + nodeAddress},
		// The zeros keep it from tuning the host's connection tracking.
		{"kube-proxy", "--kubeconfig=admin.conf", "--proxy-mode=nftables", "--cluster-cidr=" + podRange, "--oom-score-adj=0",
			"--conntrack-max-per-core=0", "--conntrack-tcp-timeout-established=0", "--conntrack-tcp-timeout-close-wait=0"},
	}
)

// startComponents returns once the node is ready for pods. A component that
// ends, then or later, is reported on ended.
func startComponents(ended chan<- error) error {
	if err := os.CopyFS(".", config); err != nil {
		return err
	}
	if err := os.Chmod("config/runc", 0o700); err != nil {
		return err
	}
	if err := start(controlPlane, ended); err != nil {
		return err
	}
	archives, err := filepath.Glob(inputs + "/images/*.tar")
	if err != nil {
		return err
	}
	if err := await("ctr", "version"); err != nil {
		return err
	}
	for _, archive := range archives {
		if err := run("ctr", "--namespace=k8s.io", "images", "import", archive); err != nil {
			return err
		}
	}
	if err := await("kubectl", "--kubeconfig=admin.conf", "get", "--raw=/readyz"); err != nil {
		return err
	}
	if err := start(apiClients, ended); err != nil {
		return err
	}
	return await("kubectl", "--kubeconfig=admin.conf", "wait", "--for=condition=Ready", "node/"+nodeName)
}

func start(components []component, ended chan<- error) error {
	for _, c := range components {
		cmd := exec.Command(c[0], c[1:]...)
		cmd.Stdout, cmd.Stderr = os.Stderr, os.Stderr
		if err := cmd.Start(); err != nil {
			return err
		}
		go func() {
			_ = cmd.Wait() // Even a success is a fault.
			ended <- fmt.Errorf("%s ended with %s", c[0], cmd.ProcessState)
		}()
	}
	return nil
}

func run(program string, args ...string) error {
	cmd := exec.Command(program, args...)
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", cmd, err, output)
	}
	return nil
}

// await runs a command until it succeeds, for long enough on a busy machine.
func await(program string, args ...string) error {
	deadline := time.Now().Add(5 * time.Minute)
	for {
		err := run(program, args...)
		if err == nil || time.Now().After(deadline) {
			return err
		}
		time.Sleep(500 * time.Millisecond)
	}
}
