package dependants

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/hierarchy"
)

// The delay of a notification gathers the news of many dependants into one reconcile.
const (
	minNotifyDelay = 50 * time.Millisecond
	// delayPerVisit makes it grow with what that reconcile has to look at.
	delayPerVisit = 100 * time.Microsecond
	// delayPerWaiting is less than a write takes. So a phase that is far from its end is
	// seldom counted, and the end is still seen at once.
	delayPerWaiting    = time.Millisecond
	maxDelayForWaiting = 5 * time.Second
)

func notifyDelay(visits int) time.Duration {
	return max(minNotifyDelay, time.Duration(visits)*delayPerVisit)
}

// recount has a dependant judged again by each authority that counts it.
func (t *Tracker) recount(e *entry) {
	for _, m := range e.memberships {
		m.phase.markStale(m)
		t.notifyPhase(m.phase)
	}
}

func (t *Tracker) notifyPhase(p *phase) {
	forWaiting := min(time.Duration(p.waiting)*delayPerWaiting, maxDelayForWaiting)
	t.notifyAuthority(p.goal.Authority, max(forWaiting, notifyDelay(len(t.authorities)+len(t.blocked))))
}

func (t *Tracker) notifyAuthority(name types.NamespacedName, after time.Duration) {
	t.notify(hierarchy.AuthorityID(name), after)
}

// await has a subject notified, once, when there is news of something.
func (t *Tracker) await(subject, awaited hierarchy.ID) { t.awaitedBy.add(awaited, subject) }

func (t *Tracker) notifyAwaiting(awaited hierarchy.ID) {
	for subject := range t.awaitedBy[awaited] {
		t.notify(subject, notifyDelay(len(t.workloads)))
	}
	delete(t.awaitedBy, awaited)
}

// A relation holds a set of dependants for each of some others.
type relation map[hierarchy.ID]map[hierarchy.ID]bool

func (r relation) add(from, to hierarchy.ID) {
	if r[from] == nil {
		r[from] = map[hierarchy.ID]bool{}
	}
	r[from][to] = true
}

func (r relation) remove(from, to hierarchy.ID) {
	delete(r[from], to)
	if len(r[from]) == 0 {
		delete(r, from)
	}
}

// A verdict is all that a count takes from an entry, but for its place.
type verdict struct {
	Assessment
	// metRoot is as Met, for one that the goal reaches sideways.
	metRoot bool
	state   State
	problem string
}

// verdictOn is given the member's entry, or an earlier copy of it.
func (m *member) verdictOn(e *entry) verdict {
	goal := m.phase.goal
	a := e.Dependant.Assess(goal)
	return verdict{a, e.Dependant.Assess(goal.rootOnly()).Met, stateOf(e, a, goal, m.attempts), e.Problem}
}

func samePlace(n, other hierarchy.Node) bool {
	sameEdges := slices.Equal(n.Issuers, other.Issuers) && slices.Equal(n.Trusts, other.Trusts) && slices.Equal(n.Former, other.Former)
	return sameEdges && n.MovingTo == other.MovingTo && n.Source == other.Source && n.UID == other.UID && n.Propagation == other.Propagation && n.Unplaced == other.Unplaced
}

// notifyAbove notifies each authority whose status.blocked may have changed, now
// that a dependant's entry has.
func (t *Tracker) notifyAbove(before, after *entry) {
	hasMoved := !samePlace(before.Node, after.Node)
	wasBlocked, isBlocked := before.asBlocked(), after.asBlocked()
	changed := !slices.Equal(wasBlocked, isBlocked) || len(before.Unwritable) != len(after.Unwritable) || hasMoved && len(isBlocked) > 0
	if len(t.stuckUsers[before.ID]) > 0 {
		changed = changed || hasMoved || !before.attempted // It takes its workloads along.
	}
	if before.IsAuthority() {
		// It takes along what is blocked below it, and may be overdue itself.
		changed = changed || hasMoved || !before.attempted || !slices.Equal(before.waitingOn(), after.waitingOn())
	}
	if !changed && before.attempted {
		return
	}
	concerned := t.above(slices.Concat(before.Follows(), after.Follows()), hierarchy.Node.Follows)
	if !before.attempted {
		// An authority in between may have moved away since.
		for _, authority := range before.carriedBy {
			concerned[authority] = true
		}
	}
	for authority := range concerned {
		if changed || len(t.unheard[authority]) > 0 {
			t.notifyAuthority(authority, notifyDelay(len(t.blocked)+len(t.unheard[authority])))
		}
	}
}
