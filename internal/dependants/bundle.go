package dependants

import (
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// A Bundle is every caBundle of one webhook configuration, CRD or APIService.
type Bundle struct {
	// Roots are those that they all hold.
	Roots []string
	// Empty is set if there is nothing to inject, or nowhere to inject it.
	Empty bool
	// Stuck is set if the API server refuses the write.
	Stuck bool
}

// Assess implements [Dependant].
func (b Bundle) Assess(goal Goal) Assessment {
	return Assessment{Exempt: b.Empty || goal.Phase == v1.Reissuing, Met: goal.MetBy(Trust{Roots: b.Roots}), Stuck: b.Stuck, Objects: 1}
}

// BundleProgress counts the bundles that a self-signed request is injected into.
type BundleProgress struct {
	Total int
	// Lacking do not hold the certificate that was asked about.
	Lacking int
	// Stuck are those of them that cannot be written.
	Stuck []v1.BlockedDependant
}

// Bundles counts the targets that hold a certificate of a request, and has the
// request notified of the next attempt at each.
func (t *Tracker) Bundles(request hierarchy.ID, targets []hierarchy.ID, fingerprint string) BundleProgress {
	t.mu.Lock()
	defer t.mu.Unlock()
	var progress BundleProgress
	for _, id := range targets {
		t.await(request, id)
		var bundle Bundle
		var stuck []v1.BlockedDependant
		if e := t.entries[id]; e != nil {
			bundle, _ = e.Dependant.(Bundle)
			stuck = e.asBlocked()
		}
		if bundle.Empty {
			continue
		}
		progress.Total++
		if !slices.Contains(bundle.Roots, fingerprint) {
			progress.Lacking++
			progress.Stuck = append(progress.Stuck, stuck...)
		}
	}
	progress.Stuck = SortBlocked(progress.Stuck)
	return progress
}
