package offline

import (
	"context"
	"fmt"
	"path"
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority/signing"
)

// This file is about the objects whose manifests were not given. No attempt can be made
// to update them, so the tracker is told what their folders hold.

// recordAbsent tells the tracker of every absent object. isLate may be nil. If it says so,
// an object that has fallen behind its issuer is recorded as blocked.
func (r *run) recordAbsent(isLate func(*item) bool) {
	for _, o := range r.absent {
		record := dependants.Record{Node: nodeOf(o), Dependant: o.held}
		if isLate != nil && isLate(o) {
			record.Problem = "its manifest was not given; give it too, or remove " + r.store.path(o.SecretName)
			record.Unwritable = []v1.BlockedDependant{dependants.AsBlocked(o.ID, record.Problem)}
		}
		if o.HMACKey == nil {
			r.engine.Tracker.Record(record)
		}
	}
}

// hasFallenBehind reports whether an absent object's folder lacks something that its issuer now has.
func (r *run) hasFallenBehind(o *item) bool {
	name, _ := hierarchy.ParseIssuer(o.GetNamespace(), o.Certificate.Issuer)
	ca := signing.Lookup(r.engine.View(r), name) // Every authority's folder has been read before.
	if ca == nil || !ca.HasCertificate() || o.held.Empty {
		return false
	}
	offered := ca.Trust()
	lacksRoot := slices.ContainsFunc(offered.Roots, func(root string) bool { return !slices.Contains(o.held.Roots, root) })
	// An authority may have roots of its own.
	keepsRoot := o.Authority == nil && len(o.held.Roots) > len(offered.Roots)
	return lacksRoot || keepsRoot || !slices.Contains(o.held.Chain, ca.Fingerprint())
}

// review completes each authority's status.blocked once the run has settled, and warns of
// the dependants that its rotation waits for, or has left behind.
func (r *run) review(ctx context.Context) error {
	awaited := map[hierarchy.ID]bool{}
	for _, ca := range r.authorities() {
		for _, laggard := range r.engine.Tracker.Laggards(ca.ID) {
			o := r.byID[laggard.ID]
			if o == nil || laggard.CutOff || laggard.State == dependants.Blocked {
				continue
			}
			awaited[o.ID] = true
			if o.isAbsent {
				ca.warn("the rotation waits for %s; give its manifest too, or remove %s", o, r.store.path(o.SecretName))
			}
		}
	}
	r.recordAbsent(func(o *item) bool { return !awaited[o.ID] && r.hasFallenBehind(o) })
	if err := r.settle(ctx, r.authorities(), Reviewing); err != nil {
		return err
	}
	for _, ca := range r.authorities() {
		for _, b := range ca.Blocked {
			ca.warn("%s %s is left behind: %s", b.Kind, path.Join(b.Namespace, b.Name), b.Message)
		}
	}
	return nil
}

func (o *item) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(o.warnings, warning) {
		o.warnings = append(o.warnings, warning)
	}
}
