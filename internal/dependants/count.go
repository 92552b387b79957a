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

// A Laggard is a dependant that has not met a goal.
type Laggard struct {
	hierarchy.ID
	// State is anything but Moved.
	State State
	// CutOff is set if the rotation has gone on without an authority above the
	// dependant, and so does not wait for the dependant either.
	CutOff bool
}

// Laggards returns the dependants that the latest count found short of an authority's
// goals, in the order in which they were listed.
func (t *Tracker) Laggards(authority hierarchy.ID) []Laggard {
	t.mu.Lock()
	defer t.mu.Unlock()
	var laggards []Laggard
	for _, goal := range t.records.goals[authority].Dependants {
		for _, m := range t.progress.phases[goal].laggards {
			laggards = append(laggards, Laggard{m.ID, m.state, m.cutOff})
		}
	}
	return laggards
}

// count brings a phase up to date, and returns its progress.
func (pr *progress) count(p *phase) Progress {
	graph := pr.graph()
	scope := graph.Scope(p.goal.Change)
	isSameScope := maps.Equal(scope.Below, p.scope.Below) && maps.Equal(scope.Trusting, p.scope.Trusting)
	p.scope, p.laggards, p.sources = scope, nil, map[hierarchy.ID]bool{}
	waitedFor := pr.supplied(p, graph, Waiting)
	waitedForAWhile := pr.supplied(p, graph, Waiting, Elsewhere)

	var progress Progress
	for _, m := range p.members {
		if !m.settled || !isSameScope {
			m.state = pr.judge(p, m)
		}
		progress.Total += m.total
		progress.Moved += m.done
		if m.state == Moved {
			continue
		}
		upstream := p.goal.Upstream(m.Node)
		m.cutOff = !waitedForAWhile.HasAny(upstream) || pr.lacksSource(p, m)
		p.laggards = append(p.laggards, m)
		p.sources[m.Source] = true
		switch {
		case m.cutOff, m.state == Blocked:
		case m.state == Elsewhere, !waitedFor.HasAny(upstream):
			progress.Elsewhere++
		default:
			progress.Waiting++
			if p.goal.Phase == v1.Retiring {
				progress.Trusting = cmp.Or(progress.Trusting, m.ID)
			}
		}
	}
	p.waiting = progress.Waiting
	progress.Propagation, progress.PodsSpent = pr.longestWaits(p)
	return progress
}

// judge sets what a member adds to the count. It returns Moved for a member that the
// goal no longer concerns, too.
func (pr *progress) judge(p *phase, m *member) State {
	m.total, m.done, m.settled = 0, 0, true
	goal, concerned := p.goalFor(m.Node)
	a := m.Dependant.Assess(goal)
	if pr.entries[m.ID] != m.entry || m.UID != m.uid || !concerned || a.Exempt {
		return Moved
	}
	state := stateOf(m.entry, a, goal, m.attempts)
	m.moved = m.moved || state == Moved
	m.passedOn = m.passedOn || a.Met || a.PassesOn
	m.total, m.settled = a.Objects, m.moved
	if !m.moved {
		return state
	}
	m.done = a.Objects - a.Skipped
	return Moved
}

// goalFor returns the goal as it applies to a node, and reports whether it does.
func (p *phase) goalFor(n hierarchy.Node) (Goal, bool) {
	if p.scope.Chains(n) {
		return p.goal, true
	}
	// A dependant that is to drop a root is followed even once it has cut its ties.
	return p.goal.rootOnly(), p.goal.Phase == v1.Retiring || p.goal.Phase == v1.Publishing && p.scope.Trusts(n)
}

// supplied returns the authorities that have what the goal asks for, or that will get it
// from one that has, through authorities in the given states. A dependant that is below
// none of them cannot meet the goal.
func (pr *progress) supplied(p *phase, graph hierarchy.Graph, states ...State) hierarchy.Set {
	have := []types.NamespacedName{p.goal.Authority}
	for name, e := range pr.authorities {
		a := e.Dependant.Assess(p.goal)
		inScope := p.scope.Below[name] || p.scope.Trusting[name] || p.goal.Phase == v1.Retiring
		if inScope && (a.Met || a.PassesOn) {
			have = append(have, name)
		}
	}
	return graph.Downstream(have, func(n hierarchy.Node, from types.NamespacedName) bool {
		e := pr.authorities[n.Name]
		m, a := p.member(e), e.Dependant.Assess(p.goal)
		isFed := slices.Contains(p.goal.Upstream(n), from)
		return isFed && m != nil && !a.Exempt && slices.Contains(states, stateOf(e, a, p.goal, m.attempts))
	})
}

// lacksSource reports whether a member copies a request that will not meet the goal.
func (pr *progress) lacksSource(p *phase, m *member) bool {
	if m.Source == (hierarchy.ID{}) {
		return false
	}
	source := p.byID[m.Source]
	if source == nil || pr.entries[m.Source] != source.entry {
		return true
	}
	a := source.Dependant.Assess(p.goal)
	return a.Exempt || stateOf(source.entry, a, p.goal, source.attempts) == Blocked
}

// longestWaits returns [Progress.Propagation] and [Progress.PodsSpent]. The propagation
// also heeds an authority that is no member, as after a rename.
func (pr *progress) longestWaits(p *phase) (propagation, podsSpent time.Duration) {
	for _, d := range p.scope.Dependants {
		if d.Name.Namespace != p.goal.Authority.Namespace {
			continue
		}
		e := pr.authorities[d.Name]
		if p.scope.Below[d.Name] || p.scope.Trusting[d.Name] {
			propagation = max(propagation, e.Propagation)
		}
		if m := p.member(e); m != nil && m.done > 0 {
			podsSpent = max(podsSpent, e.certificate().PodsSpent)
		}
	}
	return propagation, podsSpent
}
