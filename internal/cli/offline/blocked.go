package offline

import (
	"path"
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
)

// listBlocked fills in status.blocked of the given authorities, once the run has
// settled, and warns of each entry.
func (r *run) listBlocked() error {
	tracker := newTracker()
	for i, o := range r.entries {
		r.tell(Progress{Stage: Reviewing, Done: i, Total: len(r.entries)})
		outcome := o.outcome
		if !o.given() {
			var err error
			outcome, err = r.outcomeWithoutManifest(o)
			if err != nil {
				return err
			}
		}
		// Authorities say who is below whom. Of the rest, only the blocked count.
		record := outcome.Record(o.node(), dependants.Offers{})
		if o.id.Kind == v1.KindCertificateAuthority || record.Behind || len(record.Unwritable) > 0 {
			tracker.Record(record)
		}
	}
	for _, e := range r.given {
		if e.id.Kind != v1.KindCertificateAuthority {
			continue
		}
		o := e.whole
		ca := o.authority()
		var err error
		ca.Status.Blocked, err = tracker.Blocked(o.id, dependants.PodGoal{}, nil, dependants.Listers{Dependants: r.listDependants})
		if err != nil {
			return err
		}
		for _, b := range ca.Status.Blocked {
			o.warn("%s %s is left behind: %s", b.Kind, path.Join(b.Namespace, b.Name), b.Message)
		}
		if err := r.putAway(o, nil); err != nil {
			return err
		}
	}
	return nil
}

// outcomeWithoutManifest says whether an object that only the directory knows has
// fallen behind its issuer. One that a rotation is waiting for has not, yet.
func (r *run) outcomeWithoutManifest(o *entry) (*plan.Outcome, error) {
	dependant, err := r.dependantOf(o)
	if err != nil {
		return nil, err
	}
	outcome := &plan.Outcome{Dependant: dependant}
	ca, err := signing.Lookup(r, o.signer)
	if err != nil || ca == nil || !ca.HasCertificate() || o.awaited {
		return outcome, err
	}
	held, offered := outcome.Dependant.Trust, ca.Trust()
	isIn := func(roots []string) func(string) bool {
		return func(root string) bool { return slices.Contains(roots, root) }
	}
	lacksRoot := len(slices.DeleteFunc(slices.Clone(offered.Roots), isIn(held.Roots))) > 0
	// An authority may have roots of its own.
	keepsRoot := o.id.Kind != v1.KindCertificateAuthority && len(held.Roots) > len(offered.Roots)
	outcome.Dependant.Stuck = !outcome.Dependant.Empty && (lacksRoot || keepsRoot)
	outcome.Dependant.Behind = !outcome.Dependant.Empty && !slices.Contains(held.Chain, ca.Fingerprint())
	outcome.Problem = plan.Problemf(v1.ReasonSourceNotFound, "its manifest was not given; give it too, or remove %s", r.store.path(o.secretName))
	return outcome, nil
}
