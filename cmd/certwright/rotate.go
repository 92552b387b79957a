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
	"certwright.io/certwright/internal/describe"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/rotate"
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
			err := f.run(cmd, args[0])
			if _, ok := errors.AsType[rotate.Verdict](err); ok {
				return verdict(err.Error())
			}
			return err
		},
	}
	flags := cmd.Flags()
	f.cluster.register(flags)
	flags.StringVarP(&f.namespace, "namespace", "n", "", "the `namespace` of a bare NAME (default: the kubeconfig's)")
	flags.StringVar(&f.kind, "kind", "", "the object's `kind`, or cwca, cwcr or cwhk, if several kinds have that name")
	flags.BoolVar(&f.dryRun, "dry-run", false, "change nothing, and list who would be reissued, get the new root, or break")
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
	case f.wait:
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

func (f *rotateFlags) startRoutine(cmd *cobra.Command, c client.Client, object *rotate.Object) (rotate.Goal, error) {
	if err := object.CheckRoutine(); err != nil {
		return rotate.Goal{}, err
	}
	if f.dryRun {
		say(cmd, fmt.Sprintf("Would rotate %s.", object))
		say(cmd, object.Outlook()...)
		return rotate.Goal{}, nil
	}
	value, goal, err := object.Annotate(cmd.Context(), c, time.Now())
	if err != nil {
		return rotate.Goal{}, err
	}
	say(cmd, fmt.Sprintf("Rotating %s: set %s=%s.", object, v1.RotateAnnotation, value))
	say(cmd, object.Outlook()...)
	return goal, nil
}

func (f *rotateFlags) startEmergency(cmd *cobra.Command, c client.Client, object *rotate.Object) (rotate.Goal, error) {
	listed, revoked := "Listed", "Revoked"
	if f.dryRun {
		listed, revoked = "Would list", "Would revoke"
	}
	theft, err := object.ReadTheft(cmd.Context(), c)
	if err != nil {
		return rotate.Goal{}, err
	}
	yaml, err := theft.Declare(cmd.Context(), c, f.dryRun)
	if err != nil {
		return rotate.Goal{}, err
	}
	if yaml != nil {
		say(cmd, fmt.Sprintf("%s the stolen keys of %s in spec.compromisedKeys.", listed, object))
		sayApart(cmd, yaml)
	}
	warnings := theft.Warnings
	var failures []error
	for _, r := range theft.Revoke(cmd.Context(), c, f.dryRun) {
		switch {
		case r.Err == nil:
			say(cmd, revoked+" "+r.Summary+".")
		case f.dryRun:
			warnings = append(warnings, strings.Split(fmt.Sprintf("%s would NOT be revoked: %v", r.Summary, r.Err), "\n")...)
		default:
			failures = append(failures, fmt.Errorf("%s is NOT revoked: %w", r.Summary, r.Err))
		}
		sayApart(cmd, r.YAML)
		warnings = append(warnings, r.Warnings...)
	}
	for _, warning := range slices.Compact(warnings) {
		warn(cmd, warning)
	}
	switch {
	case len(failures) > 0 && yaml == nil:
		// Revoking is all that is done for a request, so nothing follows.
		return rotate.Goal{}, errors.Join(append(failures, errors.New("the key is replaced only once that entry is added"))...)
	case len(failures) > 0:
		failures = append(failures, errors.New("have the entries added by hand; a second run would take the replacement for the stolen key"))
	}
	say(cmd, theft.Advice(cmd.Context(), c)...)
	return theft.Goal(), errors.Join(failures...)
}

func printImpact(cmd *cobra.Command, c client.Reader, object *rotate.Object, emergency bool) error {
	impact, err := object.Impact(cmd.Context(), c)
	if err != nil {
		return err
	}
	section := func(heading string, entries []string) {
		if len(entries) > 0 {
			say(cmd, "", heading)
		}
		for _, entry := range entries {
			say(cmd, "  "+entry)
		}
	}
	section("Would be reissued:", impact.Reissued)
	section("Would only get the new root:", impact.NewRoot)
	section("Would break:", impact.Broken)
	section("Left out, since you may not list them:", impact.LeftOut)
	say(cmd, "", object.Reloading(emergency))
	return nil
}

func follow(cmd *cobra.Command, c client.Reader, goal rotate.Goal, timeout time.Duration) error {
	ctx := cmd.Context()
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	progress := func(line string) { say(cmd, time.Now().UTC().Format(time.RFC3339)+"  "+line) }
	err := goal.Wait(ctx, c, rotate.Observer{Progress: progress, Warn: func(line string) { warn(cmd, line) }})
	if err == nil {
		progress("The rotation is over.")
	}
	return err
}

// say ignores a failed write, which must not stop an emergency halfway.
func say(cmd *cobra.Command, lines ...string) {
	for _, line := range lines {
		fmt.Fprintln(cmd.OutOrStdout(), describe.Printable(line))
	}
}

// sayApart sets lines that are to be copied off from the rest.
func sayApart(cmd *cobra.Command, lines []string) {
	if len(lines) > 0 {
		say(cmd, slices.Concat([]string{""}, lines, []string{""})...)
	}
}
