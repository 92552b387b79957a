package offline

import (
	"path"
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/issuerref"
)

// listBlocked fills in status.blocked of the authorities among some objects, once
// the run has settled, and warns of each entry.
func (r *run) listBlocked(objects []*resource) error {
	tracker := newTracker()
	for _, o := range r.resources {
		outcome := o.outcome
		if !o.given {
			var err error
			outcome, err = r.outcomeWithoutManifest(o)
			if err != nil {
				return err
			}
		}
		tracker.Record(outcome.Record(o.node(), dependants.Offers{}))
	}
	for _, o := range objects {
		ca := o.authority()
		if ca == nil {
			continue
		}
		var err error
		ca.Status.Blocked, err = tracker.Blocked(o.node().ID, dependants.PodGoal{}, nil, dependants.Listers{Dependants: r.listDependants})
		if err != nil {
			return err
		}
		for _, b := range ca.Status.Blocked {
			o.warn("%s %s is left behind: %s", b.Kind, path.Join(b.Namespace, b.Name), b.Message)
		}
	}
	return nil
}

// outcomeWithoutManifest says whether an object that only the directory knows has
// fallen behind its issuer. One that a rotation is waiting for has not, yet.
func (r *run) outcomeWithoutManifest(o *resource) (*plan.Outcome, error) {
	outcome := &plan.Outcome{Dependant: r.dependantOf(o)}
	name, _ := issuerref.Parse(o.GetNamespace(), o.certificate.Issuer)
	ca, err := signing.Lookup(r, name)
	if err != nil || ca == nil || !ca.HasCertificate() || o.awaited {
		return outcome, err
	}
	held, offered := outcome.Dependant.Trust, ca.Trust()
	isIn := func(roots []string) func(string) bool {
		return func(root string) bool { return slices.Contains(roots, root) }
	}
	lacksRoot := len(slices.DeleteFunc(slices.Clone(offered.Roots), isIn(held.Roots))) > 0
	// An authority may have roots of its own.
	keepsRoot := o.authority() == nil && len(held.Roots) > len(offered.Roots)
	outcome.Dependant.Stuck = !outcome.Dependant.Empty && (lacksRoot || keepsRoot)
	outcome.Dependant.Behind = !outcome.Dependant.Empty && !slices.Contains(held.Chain, ca.Fingerprint())
	outcome.Problem = plan.Problemf(v1.ReasonSourceNotFound, "its manifest was not given; give it too, or remove %s", r.store.path(o.secretName))
	return outcome, nil
}
