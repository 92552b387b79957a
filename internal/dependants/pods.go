package dependants

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// This file says which workloads a rotation waits for, and which it lists.

// A PodGoal is that no pod be left from before some time.
type PodGoal struct {
	// Subject is the authority or the HMAC key that rotates.
	Subject hierarchy.ID
	// Of is the authority's goal that its other dependants have met: only pods that
	// use their files count. If it is zero, so do all that hold the subject's keys.
	Of Goal
	// OnlyCopies is set if that goal has changed nothing but trust copies.
	OnlyCopies bool
	// Before is a time by which the files had all been written.
	Before time.Time
	// All takes in the pods of the subject's [Census].
	All bool
	// GivenUp is set once the rotation has gone on, and only lists the pods.
	GivenUp bool
}

// PodProgress counts workloads.
type PodProgress struct {
	// Total could hold the rotation up, and Behind do.
	Total, Behind int
	// First names one of those, with its cause if that is known. It has no kind if
	// nothing is known of any yet.
	First v1.BlockedDependant
}

// Listers are how the tracker learns what there is, before it has heard of it.
type Listers struct {
	Dependants Lister
	// Workloads returns the labelled ones that may concern a subject. Of each, only
	// the ID is used, and the Owner and Changed of its uses, which must be no older
	// than this process's last write.
	Workloads func(subject hierarchy.ID) ([]Workload, error)
}

// A lag is what is known of one workload and one [PodGoal].
type lag struct {
	Workload
	// behind is set if it has a pod from before, and unknown if it may have.
	behind, unknown bool
}

// Pods counts the workloads that a goal concerns. Its subject is notified when
// there is news of one that is behind.
func (t *Tracker) Pods(goal PodGoal, list Listers) (PodProgress, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	lags, err := t.lags(goal, list)
	progress := PodProgress{Total: len(lags)}
	if goal.All {
		progress.Total++ // The next census may find what the last did not.
	}
	for _, l := range lags {
		if l.behind || l.unknown {
			progress.Behind++
		}
		if l.behind && progress.First.Kind == "" || l.unknown && l.Cause != "" {
			progress.First = AsBlocked(l.ID, l.Cause)
		}
	}
	return progress, err
}

// lags has an entry for each workload that a goal concerns, the stuck ones first.
func (t *Tracker) lags(goal PodGoal, list Listers) ([]lag, error) {
	concerns, err := t.ownersFor(goal, list.Dependants)
	if err != nil {
		return nil, err
	}
	listed, err := list.Workloads(goal.Subject)
	if err != nil {
		return nil, err
	}
	var lags []lag
	for _, w := range listed {
		uses := slices.DeleteFunc(slices.Clone(w.Uses), func(use Use) bool { return !concerns(use.Owner) })
		if len(uses) == 0 {
			continue
		}
		record := t.workloads[w.ID]
		l := lag{Workload: Workload{ID: w.ID}, unknown: true}
		if record.hasSeen(uses, goal.Before) {
			l = lag{Workload: record, behind: record.isBehind(goal.Before, concerns)}
		}
		if l.behind || l.unknown || l.Stuck {
			t.await(goal.Subject, w.ID)
		}
		lags = append(lags, l)
	}
	if goal.All {
		lags = append(lags, t.censusLags(goal, concerns)...)
	}
	slices.SortFunc(lags, func(a, b lag) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), compareBlocked(AsBlocked(a.ID, ""), AsBlocked(b.ID, "")))
	})
	return lags, nil
}

func (l lag) rank() int {
	if l.Stuck {
		return 0
	}
	return 1
}

func (t *Tracker) censusLags(goal PodGoal, concerns func(hierarchy.ID) bool) []lag {
	census := t.censuses[goal.Subject]
	if census.Problem != "" || !census.Seen.After(goal.Before) {
		if wanted, awaited := t.censusAfter[goal.Subject]; !awaited || goal.Before.Before(wanted) {
			t.censusAfter[goal.Subject] = goal.Before
		}
		return []lag{{Workload: Workload{Cause: census.Problem}, unknown: true}}
	}
	var lags []lag
	for _, w := range census.Workloads {
		lags = append(lags, lag{Workload: w, behind: w.isBehind(goal.Before, concerns)})
	}
	return lags
}

// hasSeen reports whether a record takes in all that happened to some uses before a time.
func (w Workload) hasSeen(uses []Use, before time.Time) bool {
	isUnseen := func(use Use) bool {
		return !slices.ContainsFunc(w.Uses, func(seen Use) bool {
			return seen.Owner == use.Owner && (w.Seen.After(before) || seen.Changed.Equal(use.Changed))
		})
	}
	return !slices.ContainsFunc(uses, isUnseen)
}

// isBehind does not hold a later change against a pod that started in time, so
// that a stream of renewals cannot keep a rotation from ending.
func (w Workload) isBehind(before time.Time, concerns func(hierarchy.ID) bool) bool {
	return slices.ContainsFunc(w.Uses, func(use Use) bool {
		return !use.Oldest.IsZero() && use.Oldest.Before(before) && concerns(use.Owner)
	})
}

// ownersFor returns the test of whether a goal concerns the users of an owner's files.
func (t *Tracker) ownersFor(goal PodGoal, list Lister) (func(owner hierarchy.ID) bool, error) {
	if p := t.phases[goal.Subject.Name][goal.Of]; p != nil {
		s := t.scopeOf(goal.Of)
		return func(owner hierarchy.ID) bool {
			e := t.ownerIn(p, owner)
			switch {
			case goal.OnlyCopies && owner.Kind != hierarchy.KindTrustCopies:
				return false
			case e == nil, owner == goal.Subject:
				return owner == goal.Subject
			}
			own, concerned := s.goalFor(e.Node)
			// One that has met the goal is ours, even while its issuer is being renamed.
			m := t.memberNamed(p, owner)
			hasMoved := m != nil && m.moved
			return (concerned || hasMoved) && !e.Dependant.Assess(own).Exempt
		}, nil
	}
	if goal.Subject.IsAuthority() && !t.hasListed[goal.Subject.Name] {
		// Just after a start, some owners have had no attempt.
		if _, err := t.listBelow(Goal{Authority: goal.Subject.Name, Phase: v1.Retiring}, list); err != nil {
			return nil, err
		}
		t.hasListed[goal.Subject.Name] = true
	}
	return t.holdersOf(goal.Subject), nil
}

// ownerIn returns nil for an owner that a phase does not heed. Pods outlast a rename,
// so it heeds a member that has gone, and a newcomer below any authority of its own.
func (t *Tracker) ownerIn(p *phase, owner hierarchy.ID) *entry {
	e := t.entries[owner]
	if m := t.memberNamed(p, owner); m != nil {
		return cmp.Or(e, m.entry)
	}
	isHeeded := func(issuer types.NamespacedName) bool {
		return issuer == p.goal.Authority || t.memberNamed(p, hierarchy.AuthorityID(issuer)) != nil
	}
	if e == nil || !slices.ContainsFunc(slices.Collect(maps.Keys(t.above(e.Issuers, issuersOf))), isHeeded) {
		return nil
	}
	return e
}

func issuersOf(n hierarchy.Node) []types.NamespacedName { return n.Issuers }

// holdersOf returns the test of whether an owner's files hold a subject's keys or roots.
func (t *Tracker) holdersOf(subject hierarchy.ID) func(owner hierarchy.ID) bool {
	if !subject.IsAuthority() {
		return func(owner hierarchy.ID) bool { return owner == subject }
	}
	s := t.scopeOf(Goal{Authority: subject.Name, Phase: v1.Retiring})
	return func(owner hierarchy.ID) bool {
		e := t.entries[owner]
		return owner == subject || e != nil && (s.below.hasAny(e.Issuers) || s.reachesSideways(e.Node))
	}
}

// Holders are the owners of the files that hold a subject's keys or roots.
type Holders struct {
	// Include reports whether some files' owner is one.
	Include func(owner hierarchy.ID) bool
	// TrustCopies are the authorities whose copies are among them, and Namespaces are
	// where the others are.
	TrustCopies []types.NamespacedName
	Namespaces  map[string]bool
}

// Holders returns those of an authority or an HMAC key.
func (t *Tracker) Holders(subject hierarchy.ID) Holders {
	t.mu.Lock()
	defer t.mu.Unlock()
	holds := t.holdersOf(subject)
	holders := Holders{
		Include: func(owner hierarchy.ID) bool {
			t.mu.Lock()
			defer t.mu.Unlock()
			return holds(owner)
		},
		Namespaces: map[string]bool{subject.Name.Namespace: true},
	}
	if !subject.IsAuthority() {
		return holders
	}
	for id, e := range t.entries {
		switch _, isBundle := e.Dependant.(Bundle); {
		case isBundle, !holds(id):
		case id.Kind == hierarchy.KindTrustCopies:
			holders.TrustCopies = append(holders.TrustCopies, id.Name)
		default:
			holders.Namespaces[id.Name.Namespace] = true
		}
	}
	return holders
}

// blockedWorkloads returns those that cannot roll, and those that a rotation has gone
// on without. One in the last list stays for as long as nothing is known of it.
func (t *Tracker) blockedWorkloads(subject hierarchy.ID, givenUp PodGoal, last []v1.BlockedDependant, list Listers) ([]v1.BlockedDependant, error) {
	last = slices.DeleteFunc(slices.Clone(last), func(b v1.BlockedDependant) bool { return !isWorkload(b.Kind) })
	if !givenUp.GivenUp && len(last) == 0 && !t.hasStuckUsers(subject) {
		return nil, nil // At rest, no workload need be looked at.
	}
	givenUp.Subject = subject
	lags, err := t.lags(givenUp, list)
	if err != nil {
		return nil, err
	}
	holds := t.holdersOf(subject)
	var blocked []v1.BlockedDependant
	for _, l := range lags {
		switch {
		case l.behind, slices.ContainsFunc(l.stuckOn(), holds):
			blocked = append(blocked, AsBlocked(l.ID, cmp.Or(l.Cause, "the rotation went on before its rollout ended")))
		case l.unknown:
			blocked = append(blocked, l.entriesIn(last)...)
		}
	}
	return SortBlocked(blocked), nil
}

func (t *Tracker) hasStuckUsers(subject hierarchy.ID) bool {
	return len(t.stuckUsers) > 0 && slices.ContainsFunc(slices.Collect(maps.Keys(t.stuckUsers)), t.holdersOf(subject))
}

// entriesIn returns a workload's entry in a list, or those of a census that is awaited.
func (l lag) entriesIn(list []v1.BlockedDependant) []v1.BlockedDependant {
	return slices.DeleteFunc(slices.Clone(list), func(b v1.BlockedDependant) bool {
		if l.Kind == "" {
			return b.Kind != KindPod
		}
		return compareBlocked(b, AsBlocked(l.ID, "")) != 0
	})
}
