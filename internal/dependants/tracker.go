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

// A Tracker is how an authority learns what its dependants have done. It is safe for
// concurrent use, and calls no [Lister] while it holds its lock.
//
// The tracker knows only our own attempts, and never what a dependant's Secret or status
// claims, so no tenant can forge progress or withhold it. It lives in memory: after a
// restart every object is reconciled again, and until then a rotation waits.
type Tracker struct {
	mu       sync.Mutex
	records  *records
	progress *progress
	pods     *pods
	blocked  *blocked
}

// A Lister tells the tracker what exists, before that has had an attempt.
type Lister interface {
	// Dependants returns every node that a change reaches.
	Dependants(change hierarchy.Change) []hierarchy.Dependant
	// Workloads returns the labelled workloads that may use the files of an authority or
	// an HMAC key. Of each, only the ID is read, and the Owner and Changed of its uses,
	// which must be no older than this process's last write.
	Workloads(subject hierarchy.ID) []Workload
}

// NewTracker returns a tracker that knows of nothing yet. It calls notify, with its lock
// held, when an object should be reconciled after some delay.
func NewTracker(notify func(id hierarchy.ID, after time.Duration)) *Tracker {
	r := newRecords(notify)
	progress := &progress{records: r, phases: map[Goal]*phase{}}
	pods := newPods(r, progress)
	return &Tracker{records: r, progress: progress, pods: pods, blocked: &blocked{r, progress, pods, map[hierarchy.ID]*entry{}}}
}

// Record notes an attempt that reached an outcome, good or bad.
func (t *Tracker) Record(r Record) {
	t.noteAttempt(r.Node, func(e *entry) {
		r.Node = e.latest(r.Node)
		e.Record = r
		e.failed = false
		e.failures = 0
	})
}

// Fail notes an attempt that ended in an error. The dependant holds what it held before.
func (t *Tracker) Fail(node hierarchy.Node, cause string) {
	t.noteAttempt(node, func(e *entry) {
		e.leaveUnfinished(node, cause)
		e.failures++
	})
}

// Postpone is [Tracker.Fail] for an attempt that was put off through no fault.
func (t *Tracker) Postpone(node hierarchy.Node, cause string) {
	t.noteAttempt(node, func(e *entry) { e.leaveUnfinished(node, cause) })
}

func (t *Tracker) noteAttempt(node hierarchy.Node, update func(*entry)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.records.entryFor(node)
	before := *e
	update(e)
	e.attempted = true
	e.listed = false
	e.Unplaced = false
	t.progress.attempted(&before, e)
	t.blocked.changed(&before, e)
	t.records.notifyAwaiting(e.ID)
}

// Forget notes that a dependant, or an HMAC key, is gone.
func (t *Tracker) Forget(id hierarchy.ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if e := t.records.entries[id]; e != nil {
		t.progress.recount(id)
		t.blocked.changed(e, &entry{})
	}
	t.keep(id, Goals{})
	t.records.forget(id)
}

// Failures returns how many of a dependant's latest attempts have all failed, and the
// objects that its writer had given up on before those attempts.
func (t *Tracker) Failures(id hierarchy.ID) (inARow int, unwritable []v1.BlockedDependant) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.records.entries[id]
	if e == nil {
		return 0, nil
	}
	return e.failures, e.Unwritable
}

// Count answers the goals of an authority or an HMAC key, which is then notified when an
// answer may have changed. Only the first count of a goal lists the dependants. From then
// on, their records say when they move or go.
func (t *Tracker) Count(subject hierarchy.ID, goals Goals, lister Lister) Counts {
	for _, goal := range goals.Dependants {
		isNew := func() bool { return t.progress.phases[goal] == nil }
		t.listIf(isNew, goal.Change, lister, func(members []*entry) { t.progress.start(goal, members) })
	}
	var workloads []Workload
	if len(goals.Pods) > 0 {
		workloads = lister.Workloads(subject)
		t.listHolders(subject, lister)
	}

	t.mu.Lock()
	defer t.mu.Unlock()
	t.records.goals[subject] = goals
	counts := Counts{Dependants: map[Goal]Progress{}, Pods: map[PodGoal]PodProgress{}}
	for _, goal := range goals.Dependants {
		counts.Dependants[goal] = t.progress.count(t.progress.phases[goal])
	}
	for _, goal := range goals.Pods {
		counts.Pods[goal] = t.pods.count(subject, goal, workloads)
	}
	return counts
}

// Goals returns the latest goals of an authority or an HMAC key.
func (t *Tracker) Goals(subject hierarchy.ID) Goals {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.records.goals[subject]
}

// Keep makes the tracker stop following every goal of a subject but these.
func (t *Tracker) Keep(subject hierarchy.ID, goals Goals) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.keep(subject, goals)
}

func (t *Tracker) keep(subject hierarchy.ID, goals Goals) {
	t.records.goals[subject] = goals
	maps.DeleteFunc(t.progress.phases, func(goal Goal, _ *phase) bool {
		return hierarchy.AuthorityID(goal.Authority) == subject && !slices.Contains(goals.Dependants, goal)
	})
}

// listIf lists the dependants that a change reaches, if needed says so, and gives their
// entries to use. It holds the lock for needed and for use, but not while it lists.
func (t *Tracker) listIf(needed func() bool, change hierarchy.Change, lister Lister, use func([]*entry)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !needed() {
		return
	}
	// A dependant that is deleted during the list would otherwise be waited for for ever.
	during := &listing{forgotten: map[hierarchy.ID]bool{}}
	t.records.listings[during] = true
	defer delete(t.records.listings, during)

	t.mu.Unlock()
	found := lister.Dependants(change)
	t.mu.Lock()
	var entries []*entry
	for _, d := range found {
		if !during.forgotten[d.ID] {
			entries = append(entries, t.listed(d.Node))
		}
	}
	use(entries)
}

// listed returns the entry of a node that is in a list. The list is believed only about
// a newer object or spec. Otherwise the last attempt knows better, since the cache may
// not have the status that it wrote.
func (t *Tracker) listed(node hierarchy.Node) *entry {
	e := t.records.entryFor(node)
	if node.UID != e.UID || node.Generation > e.Generation {
		before := *e
		e.Node = node
		e.listed = true
		t.progress.recount(e.ID)
		t.blocked.changed(&before, e)
	}
	return e
}

// listHolders gives an entry to everything that holds an authority's roots. Just after a
// start, some of those dependants have had no attempt. It lists once for each authority.
func (t *Tracker) listHolders(subject hierarchy.ID, lister Lister) {
	isDue := func() bool { return subject.IsAuthority() && !t.records.hasListed[subject] }
	t.listIf(isDue, holdersOf(subject.Name), lister, func([]*entry) { t.records.hasListed[subject] = true })
}

// holdersOf returns the change that reaches everything that holds an authority's roots.
func holdersOf(authority types.NamespacedName) hierarchy.Change {
	return hierarchy.Change{Authority: authority, Phase: v1.Retiring}
}
