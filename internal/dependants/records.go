package dependants

import (
	"time"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/hierarchy"
)

// records is what the tracker's three parts share: the latest attempt at each dependant,
// and who is to be told of the next.
type records struct {
	notify  func(id hierarchy.ID, after time.Duration)
	entries map[hierarchy.ID]*entry
	// authorities has the entries of authorities once more, by their names.
	authorities map[types.NamespacedName]*entry
	// goals has the latest goals of each authority and HMAC key.
	goals map[hierarchy.ID]Goals
	// awaitedBy has, for a dependant or a workload, the objects to notify of its next attempt.
	awaitedBy relation
	// listings has the lists that are being made now.
	listings map[*listing]bool
	// hasListed has the authorities whose every dependant has an entry.
	hasListed map[hierarchy.ID]bool
}

// A listing is one call of [Lister.Dependants], with the dependants that were deleted during it.
type listing struct{ forgotten map[hierarchy.ID]bool }

func newRecords(notify func(hierarchy.ID, time.Duration)) *records {
	return &records{
		notify:      notify,
		entries:     map[hierarchy.ID]*entry{},
		authorities: map[types.NamespacedName]*entry{},
		goals:       map[hierarchy.ID]Goals{},
		awaitedBy:   relation{},
		listings:    map[*listing]bool{},
		hasListed:   map[hierarchy.ID]bool{},
	}
}

// An entry is a dependant's latest record.
type entry struct {
	Record
	// attempted is set once the dependant has had an attempt. listed is set while its
	// Node comes from a list that is newer than the last attempt.
	attempted, listed bool
	// failed is set if the last attempt reached no outcome. failures counts how many
	// attempts in a row have ended in an error.
	failed   bool
	failures int
}

// entryFor returns a dependant's entry, and starts one if there is none.
func (r *records) entryFor(node hierarchy.Node) *entry {
	e := r.entries[node.ID]
	if e != nil {
		return e
	}
	e = &entry{Record: Record{Node: node, Dependant: beforeFirstAttempt(node.Kind)}, listed: true}
	r.entries[node.ID] = e
	if node.IsAuthority() {
		r.authorities[node.Name] = e
	}
	return e
}

func (r *records) forget(id hierarchy.ID) {
	r.notifyAwaiting(id)
	for l := range r.listings {
		l.forgotten[id] = true
	}
	delete(r.entries, id)
	delete(r.goals, id)
	delete(r.hasListed, id)
	if id.IsAuthority() {
		delete(r.authorities, id.Name)
	}
}

func (e *entry) leaveUnfinished(node hierarchy.Node, cause string) {
	// An object that could not be read has no UID, and names no issuer.
	if node.UID != "" {
		e.Node = e.latest(node)
	}
	e.Problem = cause
	e.failed = true
}

// latest returns the node of an attempt, unless a newer spec was listed while the attempt
// was under way. The attempt after that is believed, since etcd may have been rolled back.
func (e *entry) latest(attempted hierarchy.Node) hierarchy.Node {
	if e.listed && attempted.UID == e.UID && attempted.Generation < e.Generation {
		return e.Node
	}
	return attempted
}

// certificate is zero for another kind of dependant, and for a nil entry.
func (e *entry) certificate() Certificate {
	if e == nil {
		return Certificate{}
	}
	c, _ := e.Dependant.(Certificate)
	return c
}

// graph returns the hierarchy of the authorities alone, as their latest attempts left it.
func (r *records) graph() hierarchy.Graph {
	var nodes []hierarchy.Node
	for _, e := range r.authorities {
		node, c := e.Node, e.certificate()
		hasTried := e.attempted && !e.listed && !e.failed
		switch {
		case c.Stuck:
			node.Move = hierarchy.MoveStuck
		case hasTried && e.Problem != "" && !c.Rotating:
			node.Move = hierarchy.MoveRefused
		}
		nodes = append(nodes, node)
	}
	return hierarchy.GraphOf(nodes)
}

// above returns some authorities, and every authority that links lead up to from them.
func (r *records) above(authorities []types.NamespacedName, links func(hierarchy.Node) []types.NamespacedName) hierarchy.Set {
	return hierarchy.Walk(authorities, func(name types.NamespacedName) []types.NamespacedName {
		if e := r.authorities[name]; e != nil {
			return links(e.Node)
		}
		return nil
	})
}

// notifyDelay gathers the news of many dependants into one reconcile. It grows with the
// number of things that the reconcile has to look at.
func notifyDelay(visits int) time.Duration {
	return max(50*time.Millisecond, time.Duration(visits)*100*time.Microsecond)
}

// notifyAbove notifies some authorities, and every authority that they follow.
func (r *records) notifyAbove(authorities []types.NamespacedName, after time.Duration) {
	for name := range r.above(authorities, hierarchy.Node.Follows) {
		r.notify(hierarchy.AuthorityID(name), after)
	}
}

func (r *records) notifyAwaiting(awaited hierarchy.ID) {
	for subject := range r.awaitedBy[awaited] {
		r.notify(subject, notifyDelay(len(r.awaitedBy)))
	}
	delete(r.awaitedBy, awaited)
}

// A relation holds a set of objects for each of some others.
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
