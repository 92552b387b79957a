package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/describe"
	"certwright.io/certwright/internal/cli/rotate"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/plan"
)

type rotateFlags struct {
	cluster                   clusterFlags
	namespace, kind, timeout  string
	dryRun, wait, compromised bool
}

func newRotateCommand() *cobra.Command {
	var f rotateFlags
	cmd := &cobra.Command{
		Use:   "rotate [NAMESPACE/]NAME",
		Short: "Replace the key of an authority, a request or an HMAC key",
		Long: `Ask the operator to replace a key, in phases that break no handshake.

With --compromised nothing is waited for, so handshakes fail until workloads
have reloaded. Every key that the object holds is declared stolen, and the
certificates of an intermediate or a request are revoked. That cannot be undone,
and a second run would do the same to the replacement.`,
		Example: `  certwright rotate certwright-system/root --dry-run
  certwright rotate -n shop web --wait --timeout 5m
  certwright rotate certwright-system/services --compromised --wait`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("rotate needs one [NAMESPACE/]NAME, such as shop/web")
			}
			return f.run(cmd, args[0])
		},
	}
	flags := cmd.Flags()
	f.cluster.register(flags)
	flags.StringVarP(&f.namespace, "namespace", "n", "", "the `namespace` of a bare NAME (default: the kubeconfig's)")
	flags.StringVar(&f.kind, "kind", "", "the object's `kind`, or cwca, cwcr or cwhk, if several kinds have that name")
	flags.BoolVar(&f.dryRun, "dry-run", false, "change nothing, and list who would be reissued, restarted, trusted to reload, or broken")
	flags.BoolVar(&f.wait, "wait", false, "follow the rotation until it is over")
	flags.StringVar(&f.timeout, "timeout", "", "stop waiting after this `duration`, such as 10m or 2d (default: never)")
	flags.BoolVar(&f.compromised, "compromised", false, "the key was stolen: replace it at once, which breaks handshakes")
	completeFlag(cmd, "kind", v1.KindCertificateAuthority, v1.KindCertificateRequest, v1.KindHMACKey)
	return cmd
}

func (f *rotateFlags) run(cmd *cobra.Command, argument string) error {
	timeout, err := f.parseWait()
	if err != nil {
		return err
	}
	name, err := f.parseName(argument)
	if err != nil {
		return err
	}
	c, err := f.cluster.connect(time.Minute)
	if err != nil {
		return err
	}
	object, err := rotate.Find(cmd.Context(), c, name, f.kind)
	if err != nil {
		return err
	}

	if f.compromised && object.IsSelfSignedRequest() {
		if err := object.CheckNotInjected(cmd.Context(), c); err != nil {
			return err
		}
	}

	start := f.startRoutine
	emergency := f.compromised && !object.IsSelfSignedRequest()
	if emergency {
		start = f.startEmergency
	}
	goal, err := start(cmd, c, object)
	switch {
	case err != nil:
		return err
	case f.dryRun:
		return printImpact(cmd, c, object, emergency)
	case emergency:
		warnOfPods(cmd, c, object)
	}
	if f.wait {
		return follow(cmd, c, goal, timeout)
	}
	return nil
}

// parseWait returns the timeout, which is zero for none.
func (f *rotateFlags) parseWait() (time.Duration, error) {
	switch {
	case f.wait && f.dryRun:
		return 0, errors.New("--wait: a dry run starts nothing to wait for; leave out one of the two flags")
	case f.timeout == "":
		return 0, nil
	case !f.wait:
		return 0, errors.New("--timeout: it limits only --wait; add that flag")
	}
	timeout, err := duration.Parse(f.timeout)
	if err != nil {
		return 0, fmt.Errorf("--timeout: %w", err)
	}
	return timeout, nil
}

func (f *rotateFlags) parseName(argument string) (types.NamespacedName, error) {
	parts := strings.Split(argument, "/")
	switch {
	case len(parts) > 2, slices.Contains(parts, ""):
		return types.NamespacedName{}, fmt.Errorf("%q is not [NAMESPACE/]NAME; write it like shop/web", argument)
	case len(parts) == 1:
		_, namespace, err := f.cluster.load()
		return types.NamespacedName{Namespace: cmp.Or(f.namespace, namespace), Name: argument}, err
	case f.namespace != "" && f.namespace != parts[0]:
		return types.NamespacedName{}, fmt.Errorf("--namespace: %q is not the namespace of %q; give only one", f.namespace, argument)
	}
	return types.NamespacedName{Namespace: parts[0], Name: parts[1]}, nil
}

func follow(cmd *cobra.Command, c client.Reader, goal rotate.Goal, timeout time.Duration) error {
	ctx := cmd.Context()
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	progress := func(line string) { say(cmd, plan.Timestamp(time.Now())+"  "+line) }
	err := goal.Wait(ctx, c, rotate.Observer{Progress: progress, Warn: func(line string) { warn(cmd, line) }})
	if err == nil {
		progress("The rotation is over.")
	}
	return err
}

// say prints lines, escaped. It ignores a failed write, which must not stop an emergency halfway.
func say(cmd *cobra.Command, lines ...string) {
	for _, line := range lines {
		fmt.Fprintln(cmd.OutOrStdout(), describe.Printable(line))
	}
}

// sayApart puts blank lines around some lines that the user is to copy.
func sayApart(cmd *cobra.Command, lines []string) {
	if len(lines) > 0 {
		say(cmd, slices.Concat([]string{""}, lines, []string{""})...)
	}
}
