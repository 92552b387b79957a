package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/rotate"
)

func (f *rotateFlags) startRoutine(cmd *cobra.Command, c client.Client, object rotate.Object) (rotate.Goal, error) {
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

func (f *rotateFlags) startEmergency(cmd *cobra.Command, c client.Client, object rotate.Object) (rotate.Goal, error) {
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
	remedy := "to replace the key without revoking its certificate, leave out --compromised"
	for _, r := range theft.Revoke(cmd.Context(), c, f.dryRun) {
		switch {
		case r.Err == nil:
			say(cmd, revoked+" "+r.Summary+".")
		case f.dryRun:
			warnings = append(warnings, strings.Split(fmt.Sprintf("%s would NOT be revoked: %v", r.Summary, r.Err), "\n")...)
		default:
			failures = append(failures, fmt.Errorf("%s is NOT revoked: %w", r.Summary, r.Err))
		}
		if r.YAML != nil {
			remedy = "the key is replaced only once that entry is added"
		}
		sayApart(cmd, r.YAML)
		warnings = append(warnings, r.Warnings...)
	}
	warnings = append(warnings, theft.Unreached(cmd.Context(), c)...)
	for _, warning := range slices.Compact(warnings) {
		warn(cmd, warning)
	}
	switch {
	case len(failures) > 0 && yaml == nil:
		// Revoking is all that is done for a request, so nothing follows.
		return rotate.Goal{}, errors.Join(append(failures, errors.New(remedy))...)
	case len(failures) > 0:
		failures = append(failures, errors.New("have the entries added by hand; a second run would take the replacement for the stolen key"))
	}
	say(cmd, theft.Advice(cmd.Context(), c)...)
	return theft.Goal(), errors.Join(failures...)
}

// warnOfPods names the pods that the user must restart. An emergency is over in a moment,
// so the status may never show them.
func warnOfPods(cmd *cobra.Command, c client.Reader, object rotate.Object) {
	impact, err := object.Impact(cmd.Context(), c)
	if err != nil {
		warn(cmd, "the pods that are not restarted cannot be named: "+err.Error())
	}
	for _, pod := range impact.Unconfirmed {
		warn(cmd, "not restarted: "+pod)
	}
}

func printImpact(cmd *cobra.Command, c client.Reader, object rotate.Object, emergency bool) error {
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
	if impact.RootMayStay {
		section("Would get a new root, if the next certificate is under one:", impact.NewRoot)
	} else {
		section("Would only get the new root:", impact.NewRoot)
	}
	section("Would get the next key's CRL:", impact.NewCRL)
	section("Would be restarted:", impact.Restarted)
	section("Would be trusted to reload:", impact.Reloading)
	section("Would break:", impact.Broken)
	section("Would break, unless they reload:", impact.Unconfirmed)
	section("Left out, since you may not list them:", impact.LeftOut)
	say(cmd, "", object.Reloading(emergency))
	if impact.RootMayStay {
		say(cmd, "The next certificate may be under the present root. Pods that would get only a new root are then not concerned.")
	}
	return nil
}
