// Package offline does the operator's work on a directory instead of a cluster.
//
// The directory takes the place of the cluster's Secrets, and remembers the objects that
// own them. A run has the operator's own engine reconcile every object until nothing
// changes. Whatever has to wait for time to pass is left to a later run.
package offline

import (
	"context"
	"slices"
	"time"

	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/resource"
)

// Options are the surroundings of a run.
type Options struct {
	// Dir is created if need be.
	Dir string
	// ClusterAuthorityNamespaces are as for the operator.
	ClusterAuthorityNamespaces []string
	KeyStores                  keystore.Stores
	// Now is read once, when the directory has been locked.
	Now func() time.Time
	// Waiting, if set, is called when another run holds the directory.
	Waiting func()
	// Advanced, if set, is called before each object of each stage.
	Advanced func(Progress)
}

// Progress is how far a run is.
type Progress struct {
	Stage Stage
	// Pass counts from 1 while Issuing and Reviewing, which are repeated until nothing changes.
	Pass int
	// Total is zero if it is not known.
	Done, Total int
}

// A Stage is what a run is doing, in words for a person.
type Stage string

// The stages, in their order. Nothing is written for an object before Issuing.
const (
	Scanning  Stage = "reading the directory"
	Checking  Stage = "checking"
	Issuing   Stage = "issuing"
	Reviewing Stage = "reviewing"
	Recording Stage = "recording"
)

// A Report is how a run has left one object.
type Report struct {
	// Resource has its status filled in.
	*resource.Resource
	// Problem is why the object is not ready. Summary describes it if it is.
	Problem *plan.Problem
	Summary string
	// Changes are the reasons of this run's events.
	Changes  []string
	Warnings []string
}

// Issue brings the directory in line with the manifests, and reports on their objects in
// the order given. An object that is not ready is no error.
func Issue(ctx context.Context, set *manifest.Set, options Options) ([]Report, error) {
	s, err := openStore(ctx, options.Dir, options.Waiting)
	if err != nil {
		return nil, err
	}
	defer s.close()

	r := newRun(options, s, set)
	if err := r.gather(ctx); err != nil {
		return nil, err
	}
	r.recordAbsent(nil)
	if err := r.settle(ctx, r.given, Issuing); err != nil {
		return nil, err
	}
	// From here on an interrupt is ignored, since what has been done must be recorded.
	ctx = context.WithoutCancel(ctx)
	if err := r.review(ctx); err != nil {
		return nil, err
	}
	var reports []Report
	for i, o := range r.given {
		_ = r.advance(ctx, Progress{Stage: Recording, Done: i, Total: len(r.given)})
		if err := r.record(o); err != nil {
			return nil, err
		}
		reports = append(reports, Report{o.Resource, o.problem, o.summary, o.changes, slices.Concat(o.Status.Warnings, o.warnings)})
	}
	return reports, nil
}
