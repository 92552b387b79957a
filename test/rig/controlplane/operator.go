package controlplane

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
)

// OperatorOptions adjusts an operator. The zero value runs a silent one, as the
// administrator and without leader election.
type OperatorOptions struct {
	// Kubeconfig is the path of the kubeconfig to use instead.
	Kubeconfig string
	// LeaderElect is the value of --leader-elect.
	LeaderElect bool
	// Revocation serves CRLs and OCSP, at [Operator.RevocationAddress].
	Revocation bool
	// Args are further arguments.
	Args []string
	// Log receives standard output and standard error.
	Log io.Writer
}

// Operator is a process running `bin/certwright operator`.
type Operator struct {
	// MetricsAddress and ProbeAddress are where it listens, as host:port.
	MetricsAddress, ProbeAddress string
	// RevocationAddress is likewise, or "0" if it was not asked for.
	RevocationAddress string

	cmd     *exec.Cmd
	exited  chan struct{}
	exitErr error // set before exited is closed
}

// StartOperator starts the binary that `make build` made and waits until it is
// ready. If ctx ends first, the process is killed; afterwards ctx has no effect.
func (c *ControlPlane) StartOperator(ctx context.Context, options OperatorOptions) (*Operator, error) {
	binary, err := exec.LookPath(filepath.Join(c.Root, "bin", "certwright"))
	if err != nil {
		return nil, fmt.Errorf("%w: run `make build`", err)
	}
	o := &Operator{exited: make(chan struct{})}
	if err := ChooseAddresses(&o.MetricsAddress, &o.ProbeAddress, &o.RevocationAddress); err != nil {
		return nil, err
	}
	if !options.Revocation {
		o.RevocationAddress = "0"
	}
	o.cmd = exec.Command(binary, append([]string{
		"operator",
		"--kubeconfig", cmp.Or(options.Kubeconfig, c.Kubeconfig),
		"--metrics-bind-address", o.MetricsAddress,
		"--health-probe-bind-address", o.ProbeAddress,
		"--revocation-bind-address", o.RevocationAddress,
		"--leader-elect=" + strconv.FormatBool(options.LeaderElect),
	}, options.Args...)...)
	o.cmd.Stdout, o.cmd.Stderr = options.Log, options.Log
	o.cmd.SysProcAttr = ownProcessGroup()
	if err := o.cmd.Start(); err != nil {
		return nil, err
	}

	forget, err := c.reaper.watch(o.cmd.Process)
	go func() {
		o.exitErr = o.cmd.Wait()
		forget()
		close(o.exited)
	}()
	c.mu.Lock()
	c.operators = append(c.operators, o)
	c.mu.Unlock()

	if err == nil {
		err = wait.PollUntilContextTimeout(ctx, pollInterval, timeout, true, o.ready)
	}
	if err != nil {
		o.Kill()
		return nil, fmt.Errorf("starting the operator: %w", err)
	}
	return o, nil
}

func (o *Operator) ready(ctx context.Context) (bool, error) {
	if o.ended() {
		return false, fmt.Errorf("it ended before it was ready, with %s", o.cmd.ProcessState)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+o.ProbeAddress+"/readyz", nil)
	if err != nil {
		return false, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return false, nil // not listening yet
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK, nil
}

func (o *Operator) ended() bool {
	select {
	case <-o.exited:
		return true
	default:
		return false
	}
}

// Exited is closed when the process has ended, for whatever reason.
func (o *Operator) Exited() <-chan struct{} { return o.exited }

// Stop sends SIGTERM and waits. It fails unless the operator exits with status 0.
func (o *Operator) Stop() error {
	_ = o.cmd.Process.Signal(syscall.SIGTERM) // fails only if it has ended already
	select {
	case <-o.exited:
	case <-time.After(timeout):
		o.Kill()
		return errors.New("the operator ignored SIGTERM, and was killed")
	}
	if o.exitErr != nil {
		return fmt.Errorf("the operator ended with %w", o.exitErr)
	}
	return nil
}

// Kill sends SIGKILL and waits.
func (o *Operator) Kill() {
	_ = o.cmd.Process.Kill() // fails only if it has ended already
	<-o.exited
}

// Pause stops the process until resume is called.
func (o *Operator) Pause() (resume func()) {
	// These fail only if it has ended already.
	_ = o.cmd.Process.Signal(syscall.SIGSTOP)
	return func() { _ = o.cmd.Process.Signal(syscall.SIGCONT) }
}
