package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/controlplane"
	"certwright.io/certwright/test/rig/workload"
)

const (
	pods     = 10
	maxDelay = 2 * time.Second
	// fastRotation leaves a busy machine four seconds beyond maxDelay.
	fastRotation = `{"spec":{"rotation":{"propagation":"6s","overlap":"6s"}}}`
)

// showRotation replaces the sample root while pods that mount the sample
// server's Secret, some more slowly than others, keep calling each other.
func showRotation(ctx context.Context, plane *controlplane.ControlPlane) (err error) {
	dir, err := os.MkdirTemp("", "certwright-pods-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	volumes := make([]workload.Volume, pods)
	for i := range volumes {
		volumes[i] = workload.Volume{Secret: serverSecret, Dir: filepath.Join(dir, strconv.Itoa(i)), Delay: maxDelay * time.Duration(i+1) / pods}
	}
	kubelet, err := workload.StartKubelet(ctx, plane.Config, metav1.NamespaceDefault, volumes)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, kubelet.Stop()) }()
	exchange, err := workload.MutualTLS(volumes, serverName)
	if err != nil {
		return err
	}
	traffic := workload.StartTraffic(ctx, 1, pods, exchange)
	defer traffic.Stop()

	fmt.Printf("\nNow the root is replaced, while %d simulated pods keep making mutual-TLS\nconnections. Each sees changes to its Secret up to %s late.\n", pods, maxDelay)
	if err := show(ctx, plane, "patch", "cwca", "root", "--type=merge", "-p", fastRotation); err != nil {
		return err
	}
	if err := show(ctx, plane, "annotate", "cwca", "root", v1.RotateAnnotation+"=1"); err != nil {
		return err
	}
	if err := followRotation(ctx, plane, traffic); err != nil {
		return fmt.Errorf("waiting for the rotation: %w", err)
	}
	// The slowest pod has yet to drop the old root.
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(maxDelay):
	}

	tally := traffic.Stop()
	fmt.Printf("\nThe root was replaced: %d handshakes, %d failed.\n", tally.Exchanges, len(tally.Failures))
	switch {
	case len(tally.Failures) > 0:
		return fmt.Errorf("the first failure: %w", tally.Failures[0])
	case len(tally.Signers) != 2:
		return fmt.Errorf("the handshakes were under %d roots, not under the old and the new", len(tally.Signers))
	}
	return nil
}

// followRotation prints a line for each step, until the last.
func followRotation(ctx context.Context, plane *controlplane.ControlPlane, traffic *workload.Traffic) error {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	scheme := runtime.NewScheme()
	if err := v1.AddToScheme(scheme); err != nil {
		return err
	}
	c, err := client.NewWithWatch(plane.Config, client.Options{Scheme: scheme})
	if err != nil {
		return err
	}
	watcher, err := c.Watch(ctx, &v1.CertificateAuthorityList{}, client.InNamespace(metav1.NamespaceDefault), client.MatchingFields{"metadata.name": "root"})
	if err != nil {
		return err
	}
	defer watcher.Stop()

	const columns = "%5v  %-10v  %-43v  %5v  %10v  %6v\n"
	fmt.Printf("\n"+columns, "TIME", "PHASE", "WAITING FOR", "ROOTS", "HANDSHAKES", "FAILED")
	began := time.Now()
	last := v1.RotationStatus{}
	for event := range watcher.ResultChan() {
		root, ok := event.Object.(*v1.CertificateAuthority)
		if !ok {
			break
		}
		step := v1.RotationStatus{Phase: "Done"}
		if r := root.Status.Rotation; r != nil {
			step = v1.RotationStatus{Phase: r.Phase, WaitingFor: r.WaitingFor}
		}
		if root.Status.ObservedRotate == "" || step == last {
			continue
		}
		last = step
		tally := traffic.Tally()
		fmt.Printf(columns, fmt.Sprintf("%.1fs", time.Since(began).Seconds()), step.Phase, step.WaitingFor, len(root.Status.TrustedRoots), tally.Exchanges, len(tally.Failures))
		if root.Status.Rotation == nil {
			return nil
		}
	}
	return cmp.Or(ctx.Err(), errors.New("the API server ended the watch"))
}
