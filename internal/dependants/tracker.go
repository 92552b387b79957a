package dependants

import (
	"maps"
	"slices"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// A Tracker is how an authority learns what its dependants have done. It is safe
// for concurrent use.
//
// It knows only our own attempts, and never what a dependant's Secret or status
// claims, so no tenant can forge progress or withhold it. It lives in memory:
// after a restart every object is reconciled again, and until then a rotation waits.
type Tracker struct {
	notify func(id hierarchy.ID, after time.Duration)

	mu      sync.Mutex
	entries map[hierarchy.ID]*entry
	// authorities has the entries of authorities, and blocked those that belong in
	// a status.blocked whether or not anything rotates.
	authorities map[types.NamespacedName]*entry
	blocked     map[hierarchy.ID]*entry
	phases      map[types.NamespacedName]map[Goal]*phase
	// unheard has, for each authority whose status.blocked has been asked for, the
	// dependants that have had no attempt since the tracker started.
	unheard map[types.NamespacedName][]hierarchy.ID
	// hasListed has the authorities whose every dependant has an entry.
	hasListed nameSet

	// workloads has the labelled ones, and censuses each subject's other pods.
	workloads map[hierarchy.ID]Workload
	censuses  map[hierarchy.ID]Census
	// censusAfter has, for a subject that awaits a census, the time that it must cover.
	censusAfter map[hierarchy.ID]time.Time
	// stuckUsers has, for the owner of some files, the workloads that cannot follow them.
	stuckUsers relation
	// awaitedBy has, for a workload or a bundle, who is to hear of it next.
	awaitedBy relation
}

// An entry is a dependant's latest record.
type entry struct {
	Record
	// attempted is set once it has had an attempt, and listed while its Node is
	// from a list that is newer than the last attempt.
	attempted, listed bool
	// failed is set if the last attempt reached no outcome, and failures counts
	// how many in a row did so through an error.
	failed   bool
	failures int
	// memberships has one for each phase that has listed it.
	memberships []*member
	// carriedBy are the authorities that have it among their unheard.
	carriedBy []types.NamespacedName
}

// NewTracker returns a tracker that knows of nothing yet. It calls notify, with
// its lock held, when an object should be reconciled after some delay.
func NewTracker(notify func(id hierarchy.ID, after time.Duration)) *Tracker {
	return &Tracker{
		notify:      notify,
		entries:     map[hierarchy.ID]*entry{},
		authorities: map[types.NamespacedName]*entry{},
		blocked:     map[hierarchy.ID]*entry{},
		phases:      map[types.NamespacedName]map[Goal]*phase{},
		unheard:     map[types.NamespacedName][]hierarchy.ID{},
		hasListed:   nameSet{},
		workloads:   map[hierarchy.ID]Workload{},
		censuses:    map[hierarchy.ID]Census{},
		censusAfter: map[hierarchy.ID]time.Time{},
		stuckUsers:  relation{},
		awaitedBy:   relation{},
	}
}

// Record notes an attempt that reached an outcome, good or bad.
func (t *Tracker) Record(r Record) {
	t.noteAttempt(r, func(e *entry) {
		r.Node = e.latest(r.Node)
		e.Record = r
		e.failed = false
		e.failures = 0
	})
}

// Fail notes an attempt that ended in an error, with the cause in r.Problem. The
// dependant holds what it held before.
func (t *Tracker) Fail(r Record) {
	t.noteAttempt(r, func(e *entry) {
		e.leaveUnfinished(r)
		e.failures++
	})
}

// Postpone is [Tracker.Fail] for an attempt that was put off through no fault.
func (t *Tracker) Postpone(r Record) {
	t.noteAttempt(r, func(e *entry) { e.leaveUnfinished(r) })
}

func (e *entry) leaveUnfinished(r Record) {
	// An object that could not be read has no UID, and names no issuer.
	if r.UID != "" {
		e.Node = e.latest(r.Node)
	}
	e.Problem = r.Problem
	e.failed = true
}

// latest returns the node of an attempt, unless a newer spec was listed while the
// attempt was under way. The next one is believed, since etcd may be rolled back.
func (e *entry) latest(attempted hierarchy.Node) hierarchy.Node {
	if e.listed && attempted.UID == e.UID && attempted.Generation < e.Generation {
		return e.Node
	}
	return attempted
}

func (t *Tracker) noteAttempt(r Record, update func(*entry)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.entryFor(r)
	before := *e
	update(e)
	e.attempted = true
	e.listed = false
	e.Unplaced = false
	if len(e.asBlocked()) > 0 {
		t.blocked[e.ID] = e
	} else {
		delete(t.blocked, e.ID)
	}
	for _, m := range e.memberships {
		p := m.phase
		p.markStale(m)
		was := m.verdictOn(&before)
		t.noteMemberAttempt(p, e)
		// Two authorities that trust each other would otherwise notify each other for ever.
		// And one that has moved may yet cut off, or free, those below it.
		counts := e.IsAuthority() || len(p.fedBy[e.ID]) > 0 || !m.moved
		if counts && m.verdictOn(e) != was || !samePlace(before.Node, e.Node) {
			t.notifyPhase(p)
		}
	}
	t.notifyAbove(&before, e)
	t.notifyAwaiting(e.ID)
}

// Forget notes that a dependant is gone.
func (t *Tracker) Forget(id hierarchy.ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if e := t.entries[id]; e != nil {
		for _, m := range e.memberships {
			m.phase.gone[id] = m
		}
		t.recount(e)
		t.notifyAbove(e, &entry{})
	}
	t.notifyAwaiting(id)
	delete(t.entries, id)
	delete(t.blocked, id)
	if id.IsAuthority() {
		t.keepGoals(id.Name, nil)
		delete(t.authorities, id.Name)
		delete(t.unheard, id.Name)
		delete(t.hasListed, id.Name)
	}
}

// Failures returns how many of a dependant's latest attempts have all failed,
// and what it had given up on before them.
func (t *Tracker) Failures(id hierarchy.ID) (inARow int, unwritable []v1.BlockedDependant) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.entries[id]
	if e == nil {
		return 0, nil
	}
	return e.failures, e.Unwritable
}

// Progress counts an authority's dependants. Only the first call for a goal
// lists them; from then on, their records say when they move or go.
func (t *Tracker) Progress(goal Goal, list Lister) (Progress, error) {
	// Held while listing, or a dependant could be forgotten between the list and
	// the phase that is made of it, and be waited for for ever.
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.phases[goal.Authority][goal]
	if p == nil {
		members, err := t.listBelow(goal, list)
		if err != nil {
			return Progress{}, err
		}
		p = newPhase(goal, members)
		if t.phases[goal.Authority] == nil {
			t.phases[goal.Authority] = map[Goal]*phase{}
		}
		t.phases[goal.Authority][goal] = p
	}
	return t.progress(p), nil
}

// KeepGoals ends the authority's phases, but for those of these goals.
func (t *Tracker) KeepGoals(authority types.NamespacedName, goals []Goal) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.keepGoals(authority, goals)
}

func (t *Tracker) keepGoals(authority types.NamespacedName, goals []Goal) {
	maps.DeleteFunc(t.phases[authority], func(goal Goal, p *phase) bool {
		if slices.Contains(goals, goal) {
			return false
		}
		for _, m := range p.members {
			m.memberships = slices.DeleteFunc(m.memberships, func(other *member) bool { return other == m })
		}
		return true
	})
	if len(t.phases[authority]) == 0 {
		delete(t.phases, authority)
	}
}

// entryFor returns a dependant's entry, and starts it from r if there is none.
func (t *Tracker) entryFor(r Record) *entry {
	e := t.entries[r.ID]
	if e != nil {
		return e
	}
	e = &entry{Record: Record{Node: r.Node, Dependant: r.Dependant}, listed: true}
	t.entries[r.ID] = e
	if r.IsAuthority() {
		t.authorities[r.Name] = e
	}
	return e
}
