package offline

import (
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
)

// Progress counts the subject's dependants, whether or not this run was given
// their manifests. Trust copies are not among them, because they are written in
// the same step as their authority.
//
// A run sees everything at once, so it starts a tracker for each count, where the
// operator keeps one.
func (e env) Progress(goal dependants.Goal) (dependants.Progress, error) {
	tracker := newTracker()
	progress, err := tracker.Progress(goal, e.listDependants)
	if err != nil {
		return dependants.Progress{}, err
	}

	for _, laggard := range tracker.Laggards(goal) {
		o := e.byID.find(laggard.ID)
		o.awaited = laggard.State != dependants.Blocked && !laggard.CutOff
		switch {
		case laggard.CutOff:
			// It cannot move before its issuer, which is warned of.
		case laggard.State == dependants.Blocked:
			// Here only a problem blocks, since no attempt or offer is recorded.
			e.subject.warn("the rotation goes on without %s, which reports %s", o, o.outcome.Problem.Reason)
		case !o.given():
			e.subject.warn("the rotation waits for %s; give its manifest too, or remove %s", o, e.store.path(o.secretName))
		}
	}
	return progress, nil
}

func newTracker() *dependants.Tracker {
	return dependants.NewTracker(func(hierarchy.ID, time.Duration) {})
}

// Pods finds none: a directory has no workloads that could be seen.
func (*run) Pods(dependants.PodGoal) (dependants.PodProgress, error) {
	return dependants.PodProgress{}, nil
}

// Bundles finds none, since only the operator injects.
func (*run) Bundles(string) dependants.BundleProgress { return dependants.BundleProgress{} }

// listDependants is a [dependants.Lister].
func (r *run) listDependants(authority types.NamespacedName) ([]dependants.Record, error) {
	var below []dependants.Record
	for _, o := range r.entries {
		concerned, err := signing.Concerns(r, authority, o.node())
		if err != nil {
			return nil, err
		}
		if !concerned {
			continue
		}
		dependant, err := r.dependantOf(o)
		if err != nil {
			return nil, err
		}
		below = append(below, dependants.Record{Node: o.node(), Dependant: dependant})
	}
	return below, nil
}

func (r *run) dependantOf(o *entry) (dependants.Certificate, error) {
	switch {
	case !o.given():
		f, err := r.store.load(o.secretName)
		if f == nil {
			return dependants.Certificate{Empty: true}, err
		}
		stored := dependants.CertificateIn(f.secret.Data[managed.CertificateKey], f.secret.Data[managed.BundleKey])
		// An authority's tls.crt is only a copy, which its next decision mends.
		stored.Empty = stored.Empty && o.id.Kind != v1.KindCertificateAuthority
		return stored, nil
	case o.outcome == nil:
		return dependants.Certificate{}, nil
	}
	decided := o.outcome.Dependant
	// Nothing but a retry can end a problem while the run lasts.
	decided.Stuck = o.outcome.Problem != nil && !o.outcome.Problem.Retry
	return decided, nil
}
