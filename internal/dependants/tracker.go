package dependants

import (
	"maps"
	"slices"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

// A Tracker is how an authority learns what its dependants have done. It is safe
// for concurrent use.
//
// It knows only our own attempts, and never what a dependant's Secret or status
// claims, so no tenant can forge progress or withhold it. It lives in memory:
// after a restart every object is reconciled again, and until then a rotation waits.
type Tracker struct {
	notify func(authority types.NamespacedName, after time.Duration)

	mu      sync.Mutex
	entries map[ID]*entry
	// authorities has the entries of authorities, and unwritable those whose
	// record lists an unwritable object.
	authorities map[types.NamespacedName]*entry
	unwritable  map[ID]*entry
	phases      map[types.NamespacedName]map[Goal]*phase
}

// An entry is a dependant's latest record, with a count of its attempts.
type entry struct {
	Record
	// attempts counts them all, for as long as the object exists.
	attempts int
	// failed is set if the last one reached no outcome, and failures counts how
	// many in a row did so through an error.
	failed   bool
	failures int
}

// latest returns the node of an attempt, unless a newer spec was listed while the
// attempt was under way.
func (e *entry) latest(attempted Node) Node {
	if attempted.UID == e.UID && attempted.Generation < e.Generation {
		return e.Node
	}
	return attempted
}

// NewTracker returns a tracker that knows of nothing yet. It calls notify, with
// its lock held, when an authority should be reconciled after some delay.
func NewTracker(notify func(authority types.NamespacedName, after time.Duration)) *Tracker {
	return &Tracker{
		notify:      notify,
		entries:     map[ID]*entry{},
		authorities: map[types.NamespacedName]*entry{},
		unwritable:  map[ID]*entry{},
		phases:      map[types.NamespacedName]map[Goal]*phase{},
	}
}

// Record notes an attempt that reached an outcome, good or bad.
func (t *Tracker) Record(r Record) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.entryFor(r)
	last := e.Record
	r.Node = e.latest(r.Node)
	*e = entry{Record: r, attempts: e.attempts + 1}
	if len(r.Unwritable) > 0 {
		t.unwritable[r.ID] = e
	} else {
		delete(t.unwritable, r.ID)
	}
	t.notifyAbove(r.ID, slices.Concat(last.Issuers, r.Issuers), !slices.Equal(last.Unwritable, r.Unwritable))
}

// Fail notes an attempt that ended in an error, with the cause in r.Problem. The
// dependant holds what it held before.
func (t *Tracker) Fail(r Record) { t.recordUnfinished(r, true) }

// Postpone is [Tracker.Fail] for an attempt that was put off through no fault.
func (t *Tracker) Postpone(r Record) { t.recordUnfinished(r, false) }

func (t *Tracker) recordUnfinished(r Record, isFailure bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.entryFor(r)
	lastIssuers := e.Issuers
	// An object that could not be read has no UID, and names no issuer.
	if r.UID != "" {
		e.Node = e.latest(r.Node)
	}
	e.Problem = r.Problem
	e.attempts++
	e.failed = true
	if isFailure {
		e.failures++
	}
	t.notifyAbove(r.ID, slices.Concat(lastIssuers, e.Issuers), false)
}

// Forget notes that a dependant is gone.
func (t *Tracker) Forget(id ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.entries[id]
	if e != nil {
		t.notifyAbove(id, e.Issuers, len(e.Unwritable) > 0)
	}
	delete(t.entries, id)
	delete(t.unwritable, id)
	if id.isAuthority() {
		delete(t.authorities, id.Name)
		delete(t.phases, id.Name)
	}
}

// Failures returns how many of a dependant's latest attempts have all failed,
// and what it had given up on before them.
func (t *Tracker) Failures(id ID) (inARow int, unwritable []v1.BlockedDependant) {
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
		listed, err := listBelow(goal.Authority, list)
		if err != nil {
			return Progress{}, err
		}
		p = t.begin(goal, listed)
	}
	return t.count(p), nil
}

// KeepGoals ends the authority's phases, but for those of these goals.
func (t *Tracker) KeepGoals(authority types.NamespacedName, goals []Goal) {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.phases[authority], func(goal Goal, _ *phase) bool { return !slices.Contains(goals, goal) })
	if len(t.phases[authority]) == 0 {
		delete(t.phases, authority)
	}
}

func (t *Tracker) begin(goal Goal, listed []Record) *phase {
	p := &phase{goal: goal, byID: make(map[ID]*member, len(listed))}
	for _, r := range listed {
		e := t.entryFor(r)
		// The list is believed only about a newer object or spec. Otherwise the last
		// attempt knows better, since the cache may not have its status yet.
		if r.UID != e.UID || r.Generation > e.Generation {
			t.notifyAbove(r.ID, e.Issuers, len(e.Unwritable) > 0)
			e.Node = r.Node
		}
		m := &member{id: r.ID, uid: r.UID, priorAttempts: e.attempts}
		p.members = append(p.members, m)
		p.byID[r.ID] = m
	}
	if t.phases[goal.Authority] == nil {
		t.phases[goal.Authority] = map[Goal]*phase{}
	}
	t.phases[goal.Authority][goal] = p
	return p
}

// entryFor returns a dependant's entry, and starts it from r if there is none.
func (t *Tracker) entryFor(r Record) *entry {
	e := t.entries[r.ID]
	if e != nil {
		return e
	}
	e = &entry{Record: Record{Node: r.Node, Dependant: r.Dependant}}
	t.entries[r.ID] = e
	if r.isAuthority() {
		t.authorities[r.Name] = e
	}
	return e
}
