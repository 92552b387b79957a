package dependants

import (
	"cmp"
	"slices"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/hierarchy"
)

// pods is the part of the tracker that answers each [PodGoal].
type pods struct {
	*records
	progress *progress
	// workloads has the labelled workloads, and surveys has each subject's other pods.
	workloads map[hierarchy.ID]Workload
	surveys   map[hierarchy.ID]Survey
	// stuckUsers has, for the owner of some files, the workloads that cannot follow the files.
	stuckUsers relation
}

func newPods(r *records, progress *progress) *pods {
	return &pods{r, progress, map[hierarchy.ID]Workload{}, map[hierarchy.ID]Survey{}, relation{}}
}

// A lag is what is known of one workload and one [PodGoal].
type lag struct {
	Workload
	// behind is set if the workload has a pod from before the goal, and unknown if it may have.
	behind, unknown bool
}

// count counts the workloads that a goal concerns. listed is from [Lister.Workloads].
func (ps *pods) count(subject hierarchy.ID, goal PodGoal, listed []Workload) PodProgress {
	lags := ps.lags(subject, goal, listed)
	progress := PodProgress{Total: len(lags)}
	if goal.All {
		progress.Total++ // The next survey may find what the last did not.
	}
	for _, l := range lags {
		if l.behind || l.unknown {
			progress.Behind++
		}
		if l.behind && progress.First.Kind == "" || l.unknown && l.Cause != "" {
			progress.First = AsBlocked(l.ID, l.Cause)
		}
	}
	return progress
}

// lags has an entry for each workload that a goal concerns, the stuck ones first. The
// subject is notified of the next news of each workload that is not up to date.
func (ps *pods) lags(subject hierarchy.ID, goal PodGoal, listed []Workload) []lag {
	concerns := ps.concerns(subject, goal)
	var lags []lag
	for _, w := range listed {
		uses := slices.DeleteFunc(slices.Clone(w.Uses), func(use Use) bool { return !concerns(use.Owner) })
		if len(uses) == 0 {
			continue
		}
		l := lag{Workload: Workload{ID: w.ID}, unknown: true}
		if record := ps.workloads[w.ID]; record.hasSeen(uses, goal.Before) {
			l = lag{Workload: record, behind: record.isBehind(goal.Before, concerns)}
		}
		if l.behind || l.unknown || l.Stuck {
			ps.awaitedBy.add(w.ID, subject)
		}
		lags = append(lags, l)
	}
	switch survey := ps.surveys[subject]; {
	case !goal.All:
	case !survey.covers(goal):
		lags = append(lags, lag{Workload: Workload{Cause: survey.Problem}, unknown: true})
	default:
		for _, w := range survey.Workloads {
			lags = append(lags, lag{Workload: w, behind: w.isBehind(goal.Before, concerns)})
		}
	}
	slices.SortFunc(lags, func(a, b lag) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), compareBlocked(AsBlocked(a.ID, ""), AsBlocked(b.ID, "")))
	})
	return lags
}

func (l lag) rank() int {
	if l.Stuck {
		return 0
	}
	return 1
}

// concerns returns a test of whether a goal concerns the pods that use an owner's files.
func (ps *pods) concerns(subject hierarchy.ID, goal PodGoal) func(owner hierarchy.ID) bool {
	p := ps.progress.phases[goal.Of]
	if p == nil {
		return ps.holds(cmp.Or(goal.Owner, subject))
	}
	return func(owner hierarchy.ID) bool {
		e := ps.ownerIn(p, owner)
		switch {
		case goal.OnlyCopies && owner.Kind != hierarchy.KindTrustCopies:
			return false
		case e == nil, owner == subject:
			return owner == subject
		}
		own, concerned := p.goalFor(e.Node)
		// An owner that has met the goal is ours, even while its issuer is being renamed.
		hasMoved := p.byID[owner] != nil && p.byID[owner].moved
		return (concerned || hasMoved) && !e.Dependant.Assess(own).Exempt
	}
}

// ownerIn returns an owner's entry, or nil if a phase does not heed the owner. Pods outlast
// a rename, so a phase heeds a member that has gone, and a newcomer below any of its authorities.
func (ps *pods) ownerIn(p *phase, owner hierarchy.ID) *entry {
	e := ps.entries[owner]
	if m := p.byID[owner]; m != nil {
		return cmp.Or(e, m.entry)
	}
	if e == nil {
		return nil
	}
	for issuer := range ps.above(e.Issuers, func(n hierarchy.Node) []types.NamespacedName { return n.Issuers }) {
		if issuer == p.goal.Authority || p.byID[hierarchy.AuthorityID(issuer)] != nil {
			return e
		}
	}
	return nil
}

// holds returns a test of whether an owner's files hold a subject's keys or roots.
func (ps *pods) holds(subject hierarchy.ID) func(owner hierarchy.ID) bool {
	if !subject.IsAuthority() {
		return func(owner hierarchy.ID) bool { return owner == subject }
	}
	scope := ps.graph().Scope(holdersOf(subject.Name))
	return func(owner hierarchy.ID) bool {
		e := ps.entries[owner]
		return owner == subject || e != nil && scope.Holds(e.Node)
	}
}
