package dependants

import (
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// This file says whom a goal concerns. A certificate flows down through issuers
// alone. A root may also take one step sideways, to an authority that trusts it
// or once was under it, and then flows down from there.

// A Lister returns the dependants that follow an authority directly, and the
// unplaced ones. It leaves out those that merely trust it from a namespace which
// it does not admit. A record's Dependant is used only until the first attempt.
type Lister func(authority types.NamespacedName) ([]Record, error)

// issuers returns the authorities that may have signed a node. A mere chance of it
// is reason to wait, but not to say that the node still trusts a root.
func (g Goal) issuers(n hierarchy.Node) []types.NamespacedName {
	if n.Unplaced && g.Phase != v1.Retiring {
		return append(slices.Clip(n.Issuers), g.Authority)
	}
	return n.Issuers
}

// sideways returns the other authorities that the goal reaches a node from.
// Reissuing asks nothing of one that has left, but its workloads may still present
// the old certificates, and so the overlap heeds its propagation.
func (g Goal) sideways(n hierarchy.Node) []types.NamespacedName {
	switch g.Phase {
	case v1.Publishing:
		return n.Trusts
	case v1.Reissuing:
		return n.Former
	}
	return slices.Concat(n.Trusts, n.Former)
}

// rootOnly is the goal for those that it reaches sideways, where no CRL goes.
func (g Goal) rootOnly() Goal {
	g.Certificate = ""
	return g
}

// feeders returns the authorities that a node can get what the goal asks for from.
func (g Goal) feeders(n hierarchy.Node) []types.NamespacedName {
	if g.Phase == v1.Reissuing {
		return g.issuers(n)
	}
	return slices.Concat(g.issuers(n), g.sideways(n))
}

// listBelow lists the dependants that a goal concerns, at every depth, each once.
func (t *Tracker) listBelow(goal Goal, list Lister) ([]*entry, error) {
	var all []*entry
	seen := map[*entry]bool{}
	var aside []Record
	add := func(r Record) bool {
		if r.ID == hierarchy.AuthorityID(goal.Authority) || seen[t.entries[r.ID]] {
			return false
		}
		e := t.listed(r)
		seen[e] = true
		all = append(all, e)
		return r.IsAuthority()
	}
	descend := func(from types.NamespacedName, mayStepAside bool) error {
		for queue := []types.NamespacedName{from}; len(queue) > 0; queue = queue[1:] {
			children, err := list(queue[0])
			if err != nil {
				return err
			}
			for _, child := range children {
				isChild := slices.Contains(goal.issuers(child.Node), queue[0])
				if isChild && add(child) {
					queue = append(queue, child.Name)
				}
				if !isChild && mayStepAside && slices.Contains(goal.sideways(child.Node), queue[0]) {
					aside = append(aside, child)
				}
			}
		}
		return nil
	}

	if err := descend(goal.Authority, true); err != nil {
		return nil, err
	}
	for _, r := range aside {
		if !add(r) {
			continue
		}
		if err := descend(r.Name, false); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// listed returns the entry of a dependant that a list has. The list is believed
// only about a newer object or spec. Otherwise the last attempt knows better,
// since the cache may not have its status yet.
func (t *Tracker) listed(r Record) *entry {
	e := t.entryFor(r)
	if r.UID != e.UID || r.Generation > e.Generation {
		before := *e
		e.Node = r.Node
		e.listed = true
		t.recount(e)
		t.notifyAbove(&before, e)
	}
	return e
}

// A scope is the authorities whose dependants a goal concerns, as they are now.
type scope struct {
	goal Goal
	// below has the goal's authority and all under it, and aside the rest.
	below, aside nameSet
}

func (t *Tracker) scopeOf(goal Goal) scope {
	children := t.childrenBy(goal.issuers).without((*entry).isRefusedBy)
	// One that is stuck in a move may pass its new issuer's roots on, but no CRL.
	passesOnlyRoots := func(e *entry, parent types.NamespacedName) bool {
		return goal.Phase == v1.Publishing && e.MovingTo == parent && e.certificate().Stuck
	}
	always := func(*entry) bool { return true }
	s := scope{goal: goal, below: descend(children.without(passesOnlyRoots), []types.NamespacedName{goal.Authority}, always)}
	var trusting []types.NamespacedName
	for name, e := range t.authorities {
		isStuckBelow := s.below[e.MovingTo] && passesOnlyRoots(e, e.MovingTo)
		if !s.below[name] && (isStuckBelow || s.below.hasAny(goal.sideways(e.Node))) {
			trusting = append(trusting, name)
		}
	}
	s.aside = descend(children, trusting, always)
	return s
}

// isRefusedBy reports whether an authority asks in vain to move under another. It
// is that one's dependant, but passes none of its certificates or CRLs on.
func (e *entry) isRefusedBy(issuer types.NamespacedName) bool {
	c := e.certificate()
	hasTried := e.attempted && !e.listed && !e.failed
	return e.MovingTo == issuer && hasTried && e.Problem != "" && !c.Rotating && !c.Stuck
}

// goalFor returns the goal as it applies to a node, and reports whether it does.
func (s scope) goalFor(n hierarchy.Node) (Goal, bool) {
	if s.below.hasAny(s.goal.issuers(n)) {
		return s.goal, true
	}
	goal := s.goal.rootOnly()
	// One that is to drop a root is followed even once it has cut its ties.
	return goal, goal.Phase == v1.Retiring || goal.Phase == v1.Publishing && s.reachesSideways(n)
}

func (s scope) reachesSideways(n hierarchy.Node) bool {
	return s.below.hasAny(s.goal.sideways(n)) || s.aside.hasAny(n.Issuers)
}

type childMap map[types.NamespacedName][]*entry

// childrenBy indexes the authorities by some of those that they follow.
func (t *Tracker) childrenBy(parents func(hierarchy.Node) []types.NamespacedName) childMap {
	children := childMap{}
	for _, e := range t.authorities {
		for _, parent := range parents(e.Node) {
			children[parent] = append(children[parent], e)
		}
	}
	return children
}

// without returns a copy that lacks some links.
func (c childMap) without(drop func(child *entry, parent types.NamespacedName) bool) childMap {
	kept := make(childMap, len(c))
	for parent, entries := range c {
		kept[parent] = slices.DeleteFunc(slices.Clone(entries), func(e *entry) bool { return drop(e, parent) })
	}
	return kept
}

// descend returns some authorities, and every one that is reached from them
// through children that pass the test.
func descend(children childMap, from []types.NamespacedName, passes func(*entry) bool) nameSet {
	reached := nameSet{}
	for queue := slices.Clone(from); len(queue) > 0; queue = queue[1:] {
		name := queue[0]
		if reached[name] {
			continue
		}
		reached[name] = true
		for _, child := range children[name] {
			if passes(child) {
				queue = append(queue, child.Name)
			}
		}
	}
	return reached
}

// above returns some authorities, with every one that they follow in some way.
func (t *Tracker) above(authorities []types.NamespacedName, parents func(hierarchy.Node) []types.NamespacedName) nameSet {
	all := nameSet{}
	for queue := slices.Clone(authorities); len(queue) > 0; queue = queue[1:] {
		name := queue[0]
		if e := t.authorities[name]; e != nil && !all[name] {
			queue = append(queue, parents(e.Node)...)
		}
		all[name] = true
	}
	return all
}

type nameSet map[types.NamespacedName]bool

func (s nameSet) hasAny(names []types.NamespacedName) bool {
	return slices.ContainsFunc(names, func(name types.NamespacedName) bool { return s[name] })
}
