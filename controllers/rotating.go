package controllers

import (
	"cmp"
	"slices"
	"strings"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
)

// This file adds to the status of an authority or an HMAC key what only the operator
// knows: who is left behind, and which pods nothing vouches for.

// A rotatingStatus is the part of a status that both kinds have.
type rotatingStatus struct {
	rotation *v1.RotationStatus
	blocked  []v1.BlockedDependant
	warnings []string
}

// amendRotating returns a decision's status, completed. asksForPods is whether the
// spec has rotation.pods.
func (o *operator) amendRotating(env *env, asksForPods bool, last, status rotatingStatus) (rotatingStatus, error) {
	need := censusNeed{phase: cmp.Or(status.rotation, &v1.RotationStatus{}).Phase}
	var givenUp dependants.PodGoal
	for _, goal := range env.podGoals {
		if goal.GivenUp {
			givenUp = goal
		}
		if goal.All && goal.Before.After(need.before) {
			need.before = goal.Before
		}
	}
	o.census.need(env.self, need)

	if need.phase != "" {
		census, taken := o.tracker.LastCensus(env.self)
		rotation := *status.rotation
		rotation.UnconfirmedPods = census.Unconfirmed()
		if !taken && last.rotation != nil {
			rotation.UnconfirmedPods = last.rotation.UnconfirmedPods
		}
		status.rotation = &rotation
		if census.Problem != "" {
			status.warnings = withWarnings(status.warnings, "spec.rotation.pods: those that may fail cannot be named, since "+census.Problem)
		}
	}
	if need.phase != "" || asksForPods {
		status.warnings = withWarnings(status.warnings, o.unwatched(env.self.Kind)...)
	}
	var err error
	status.blocked, err = o.tracker.Blocked(env.self, givenUp, last.blocked, env.listers())
	return status, err
}

// unwatched warns of the dependants that a rotation cannot see, for want of a permission.
func (o *operator) unwatched(kind string) []string {
	var warnings []string
	unserved := o.store.Access.Unserved()
	if len(unserved) > 0 && kind == v1.KindCertificateAuthority {
		warnings = append(warnings, "spec.rotation: the operator may not watch namespace "+strings.Join(unserved, " or ")+
			", so nothing there is updated; create it and its Role, or take it out of --watch-namespaces")
	}
	kinds := o.workloads.Refused(unserved)
	if kind == v1.KindCertificateAuthority {
		kinds = append(kinds, o.targets.Refused(unserved)...)
	}
	if len(kinds) > 0 {
		warnings = append(warnings, "spec.rotation: the operator may not watch any "+strings.Join(kinds, " or ")+", so none is updated or waited for; apply the roles of this release")
	}
	return warnings
}

// withWarnings adds those that a status does not have, as the last one may.
func withWarnings(warnings []string, more ...string) []string {
	for _, warning := range more {
		if !slices.Contains(warnings, warning) {
			warnings = append(slices.Clip(warnings), warning)
		}
	}
	return warnings
}
