// Demo is `make run`: it starts a local API server and the operator, applies
// config/samples, tries what was issued, and replaces the root under traffic.
// On a terminal it then stays up.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/go-logr/logr"
	"golang.org/x/term"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"certwright.io/certwright/test/rig/controlplane"
)

func main() {
	log.SetLogger(logr.Discard())
	// The signals stay caught, so that a second Ctrl-C cannot cut the cleanup
	// short. SIGPIPE is what `make run | head` sends.
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	err := run(ctx)
	if err != nil && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) (err error) {
	fmt.Println("Starting etcd and kube-apiserver on loopback, with Certwright's CRDs.")
	plane, err := controlplane.Start(controlplane.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, plane.Stop()) }()

	const logPath = "bin/operator.log"
	fmt.Printf("Starting `bin/certwright operator`, which logs to %s.\n", logPath)
	logFile, err := os.Create(filepath.Join(plane.Root, logPath))
	if err != nil {
		return err
	}
	defer logFile.Close()
	operator, err := plane.StartOperator(ctx, controlplane.OperatorOptions{Log: logFile})
	if err != nil {
		return err
	}

	if err := applySamples(ctx, plane); err != nil {
		return err
	}
	if err := showHandshake(ctx, plane.Config); err != nil {
		return err
	}
	if err := showRotation(ctx, plane); err != nil {
		return err
	}

	fmt.Printf("\nTo look around from another terminal:\n\n  export KUBECONFIG=%s\n  %s get certwright\n  bin/certwright status\n\n",
		plane.Kubeconfig, plane.KubectlPath)
	if !term.IsTerminal(int(os.Stdin.Fd())) || !term.IsTerminal(int(os.Stdout.Fd())) {
		fmt.Println("Stopping now; on a terminal, this stays up until Ctrl-C.")
		return operator.Stop()
	}
	fmt.Println("Press Ctrl-C to stop everything and discard the cluster.")
	select {
	case <-ctx.Done():
		fmt.Println("\nStopping.")
		return operator.Stop()
	case <-operator.Exited():
		return fmt.Errorf("the operator ended unasked: see %s", logPath)
	}
}

func applySamples(ctx context.Context, plane *controlplane.ControlPlane) error {
	if err := show(ctx, plane, "apply", "-f", "config/samples"); err != nil {
		return err
	}
	waited := show(ctx, plane, "wait", "-f", "config/samples", "--for=condition=Ready", "--timeout=60s")
	// Shown after a failure too, when its columns give the reason.
	return errors.Join(waited, show(ctx, plane, "get", "certwright"))
}

// show runs kubectl, and prints the command as one would type it.
func show(ctx context.Context, plane *controlplane.ControlPlane, args ...string) error {
	typed := slices.Clone(args)
	for i, arg := range typed {
		if strings.Contains(arg, `"`) {
			typed[i] = "'" + arg + "'"
		}
	}
	fmt.Printf("\n$ kubectl %s\n", strings.Join(typed, " "))
	output, err := plane.KubectlContext(ctx, "", args...)
	fmt.Print(output)
	return err
}
