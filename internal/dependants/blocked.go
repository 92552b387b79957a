package dependants

import (
	"cmp"
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// blocked is the part of the tracker that makes status.blocked.
type blocked struct {
	*records
	progress *progress
	pods     *pods
	// always has the dependants that are listed whether or not anything rotates.
	always map[hierarchy.ID]*entry
}

// Blocked returns the status.blocked of an authority or an HMAC key: whatever holds its
// roots or keys, and cannot be brought up to date. last is the list that the status has.
// After a restart, an entry of that list stays until its dependant has had an attempt.
func (t *Tracker) Blocked(subject hierarchy.ID, last []v1.BlockedDependant, lister Lister) []v1.BlockedDependant {
	t.mu.Lock()
	givenUp, mayListWorkloads := t.blocked.workloadGoal(subject, last)
	t.mu.Unlock()

	var workloads []Workload
	if mayListWorkloads {
		workloads = lister.Workloads(subject)
	}
	if mayListWorkloads || len(last) > 0 {
		t.listHolders(subject, lister)
	}

	t.mu.Lock()
	defer t.mu.Unlock()
	withRoots, empty := t.blocked.dependants(subject, last)
	// The dependants that hold nothing come last, since anyone can make any number of them.
	all := slices.Concat(withRoots, t.blocked.workloads(subject, givenUp, workloads, last), empty)
	return all[:min(len(all), maxBlocked)]
}

// dependants returns an authority's blocked dependants: those that hold a root, and those that hold none.
func (b *blocked) dependants(subject hierarchy.ID, last []v1.BlockedDependant) (withRoots, empty []v1.BlockedDependant) {
	goals := b.goals[subject].Dependants
	if !subject.IsAuthority() || len(b.always)+len(goals)+len(last) == 0 {
		return nil, nil // The scope would take a walk over every authority.
	}
	scope := b.graph().Scope(holdersOf(subject.Name))
	for _, e := range b.always {
		// A dependant that only holds the roots is listed only if those cannot be updated.
		hasStaleRoots := len(e.Unwritable) > 0 || e.failures >= MaxAttempts
		switch isConcerned := scope.Chains(e.Node) || scope.Trusts(e.Node) && hasStaleRoots; {
		case e.ID == subject, !isConcerned:
		case e.Dependant.Assess(NewGoal(subject.Name, v1.Publishing, "", "")).Exempt:
			empty = append(empty, e.asBlocked()...)
		default:
			withRoots = append(withRoots, e.asBlocked()...)
		}
	}
	for _, goal := range goals {
		for _, l := range b.progress.phases[goal].laggards {
			// A dependant below an unplaced authority may prove to be none of ours.
			if l.state == Blocked && (goal.Phase == v1.Retiring || scope.Holds(l.Node)) {
				withRoots = append(withRoots, AsBlocked(l.ID, cmp.Or(l.Problem, "it keeps being changed back")))
			}
		}
	}
	return SortBlocked(slices.Concat(withRoots, b.overdue(scope), b.notYetAttempted(scope, last))), SortBlocked(empty)
}

// overdue returns the authorities that still chain through a certificate whose overlap is running.
func (b *blocked) overdue(scope hierarchy.Scope) []v1.BlockedDependant {
	var overdue []v1.BlockedDependant
	replaced := b.authorities[scope.Authority].certificate().Replaced
	isReplaced := func(fingerprint string) bool { return slices.Contains(replaced, fingerprint) }
	for name := range scope.Below {
		if e := b.authorities[name]; name != scope.Authority && slices.ContainsFunc(e.waitingOn(), isReplaced) {
			overdue = append(overdue, AsBlocked(e.ID, "it is in a wait of its own, which may outlast the overlap; shorten its propagation"))
		}
	}
	return overdue
}

// notYetAttempted returns the entries of the last list whose dependants have had no attempt
// since the tracker started. The authority is notified when each of them has.
func (b *blocked) notYetAttempted(scope hierarchy.Scope, last []v1.BlockedDependant) []v1.BlockedDependant {
	await := func(id hierarchy.ID) bool {
		isPending := b.entries[id] != nil && !b.entries[id].attempted
		if isPending {
			b.awaitedBy.add(id, hierarchy.AuthorityID(scope.Authority))
		}
		return isPending
	}
	awaitCopies := func(name types.NamespacedName) bool {
		return await(hierarchy.ID{Kind: hierarchy.KindTrustCopies, Name: name})
	}
	return slices.DeleteFunc(slices.Clone(last), func(listed v1.BlockedDependant) bool {
		// A trust copy is listed under its own name, which does not say whose copy it is.
		if slices.Contains([]string{"ConfigMap", "Secret", "ClusterTrustBundle"}, listed.Kind) {
			return !slices.ContainsFunc(slices.AppendSeq(slices.Collect(maps.Keys(scope.Below)), maps.Keys(scope.Trusting)), awaitCopies)
		}
		return !await(IDOf(listed))
	})
}

// workloadGoal returns the goal by which a subject's workloads are listed, which is zero unless
// a rotation has gone on without pods. It reports whether any workload could be listed at all.
func (b *blocked) workloadGoal(subject hierarchy.ID, last []v1.BlockedDependant) (PodGoal, bool) {
	for _, goal := range b.goals[subject].Pods {
		if goal.GivenUp {
			return goal, true
		}
	}
	wasListed := slices.ContainsFunc(last, func(listed v1.BlockedDependant) bool { return isWorkload(listed.Kind) })
	stuckOn := slices.Collect(maps.Keys(b.pods.stuckUsers))
	return PodGoal{}, wasListed || len(stuckOn) > 0 && slices.ContainsFunc(stuckOn, b.pods.holds(subject))
}

// workloads returns the workloads that cannot roll, and those that a rotation has gone on
// without. A workload in the last list stays for as long as nothing is known of it.
func (b *blocked) workloads(subject hierarchy.ID, givenUp PodGoal, listed []Workload, last []v1.BlockedDependant) []v1.BlockedDependant {
	if len(listed) == 0 && !givenUp.All {
		return nil
	}
	holds := b.pods.holds(subject)
	var all []v1.BlockedDependant
	for _, l := range b.pods.lags(subject, givenUp, listed) {
		switch {
		case l.behind, slices.ContainsFunc(l.stuckOn(), holds):
			all = append(all, AsBlocked(l.ID, cmp.Or(l.Cause, "the rotation went on before its rollout ended")))
		case l.unknown:
			// A lag without a kind stands for a survey that is yet to be taken.
			isOther := func(entry v1.BlockedDependant) bool {
				return IDOf(entry) != l.ID && (l.Kind != "" || entry.Kind != KindPod)
			}
			all = append(all, slices.DeleteFunc(slices.Clone(last), isOther)...)
		}
	}
	return SortBlocked(all)
}

// changed notifies each authority whose status.blocked may have changed with a dependant's
// entry. after is empty if the dependant is gone.
func (b *blocked) changed(before, after *entry) {
	was, is := before.asBlocked(), after.asBlocked()
	delete(b.always, before.ID)
	if len(is) > 0 {
		b.always[after.ID] = after
	}

	hasMoved := !samePlace(before.Node, after.Node)
	// An authority takes along whatever is blocked below it, and so does the owner of stuck pods' files.
	carriesOthers := before.IsAuthority() || len(b.pods.stuckUsers[before.ID]) > 0
	isNews := !slices.Equal(was, is) || hasMoved && len(is) > 0 || !slices.Equal(before.waitingOn(), after.waitingOn())
	if isNews || carriesOthers && (hasMoved || !before.attempted) {
		b.notifyAbove(slices.Concat(before.Follows(), after.Follows()), notifyDelay(len(b.always)))
	}
}

// asBlocked returns the entries that a dependant gets even when nothing rotates.
func (e *entry) asBlocked() []v1.BlockedDependant {
	if len(e.Unwritable) == 0 && (e.Behind || e.failures >= MaxAttempts) {
		return []v1.BlockedDependant{AsBlocked(e.ID, e.Problem)}
	}
	return e.Unwritable
}

// waitingOn returns the chain of an authority that is in a wait of its own, and otherwise nil.
func (e *entry) waitingOn() []string {
	if c := e.certificate(); c.Rotating {
		return c.Chain
	}
	return nil
}
