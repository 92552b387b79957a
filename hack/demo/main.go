// Demo is `make run`: it starts a local API server and the operator, applies
// config/samples, and tries what was issued. On a terminal it then stays up.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/go-logr/logr"
	"golang.org/x/term"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"certwright.io/certwright/internal/controlplane"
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

	fmt.Printf("\nTo look around from another terminal:\n\n  export KUBECONFIG=%s\n  %s get certwright\n\n",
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
	kubectl := func(command string) error {
		fmt.Printf("\n$ kubectl %s\n", command)
		output, err := plane.KubectlContext(ctx, "", strings.Fields(command)...)
		fmt.Print(output)
		return err
	}
	if err := kubectl("apply -f config/samples"); err != nil {
		return err
	}
	waited := kubectl("wait -f config/samples --for=condition=Ready --timeout=60s")
	// Shown after a failure too, when its columns give the reason.
	return errors.Join(waited, kubectl("get certwright"))
}
