package dependants

import (
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

// A Lister returns the dependants whose issuers include an authority. A record's
// Dependant is used only until the first attempt to update it has been recorded.
type Lister func(authority types.NamespacedName) ([]Record, error)

// listBelow lists an authority's dependants at every depth, each once.
func listBelow(authority types.NamespacedName, list Lister) ([]Record, error) {
	var all []Record
	seen := map[ID]bool{{v1.KindCertificateAuthority, authority}: true}
	for queue := []types.NamespacedName{authority}; len(queue) > 0; queue = queue[1:] {
		children, err := list(queue[0])
		if err != nil {
			return nil, err
		}
		for _, child := range children {
			if seen[child.ID] {
				continue
			}
			seen[child.ID] = true
			all = append(all, child)
			if child.isAuthority() {
				queue = append(queue, child.Name)
			}
		}
	}
	return all, nil
}

// A phase follows one goal. Its members are the dependants that existed when the
// goal was set: later ones start out right, and a stream of them must not keep a
// rotation from ending.
type phase struct {
	goal Goal
	// members is in the order listed, and byID indexes it.
	members []*member
	byID    map[ID]*member
	// laggards is as of the latest count.
	laggards []Laggard
}

type member struct {
	id  ID
	uid types.UID
	// priorAttempts is how many it had had when the goal was set.
	priorAttempts int
	// moved stays true, whatever its owner does to the Secret afterwards.
	moved bool
}

// member returns nil for a dependant that came after the goal was set.
func (p *phase) member(e *entry) *member {
	m := p.byID[e.ID]
	if m == nil || m.uid != e.UID {
		return nil
	}
	return m
}

// count judges every member that is still below the authority.
func (t *Tracker) count(p *phase) Progress {
	below, passing := t.authoritiesBelow(p)
	var progress Progress
	p.laggards = nil
	for _, m := range p.members {
		e := t.entries[m.id]
		if e == nil || e.UID != m.uid || !below.hasAny(e.Issuers) {
			continue
		}
		a := e.Dependant.Assess(p.goal)
		if a.Exempt {
			continue
		}
		progress.Total += a.Objects
		state := stateOf(e, a, p.goal, e.attempts-m.priorAttempts)
		if state == Moved {
			m.moved = true
		}
		if m.moved {
			progress.Moved += a.Objects - a.Skipped
			continue
		}
		cutOff := !passing.hasAny(e.Issuers)
		if state == Waiting && !cutOff {
			progress.Waiting++
		}
		p.laggards = append(p.laggards, Laggard{ID: m.id, State: state, CutOff: cutOff, Problem: e.Problem})
	}
	return progress
}

// authoritiesBelow returns the rotating authority with all those below it, and
// the ones among them that have what the goal asks for, or are waited for until
// they do. Whatever hangs only below the others cannot move, and is cut off.
func (t *Tracker) authoritiesBelow(p *phase) (below, passing nameSet) {
	children := map[types.NamespacedName][]*entry{}
	for _, e := range t.authorities {
		for _, issuer := range e.Issuers {
			children[issuer] = append(children[issuer], e)
		}
	}
	top := p.goal.Authority
	below = descend(children, []types.NamespacedName{top}, func(*entry) bool { return true })

	moved := []types.NamespacedName{top}
	for name := range below {
		if name != top && t.authorities[name].Dependant.Assess(p.goal).Met {
			moved = append(moved, name)
		}
	}
	passing = descend(children, moved, func(e *entry) bool {
		m, a := p.member(e), e.Dependant.Assess(p.goal)
		return m != nil && !a.Exempt && stateOf(e, a, p.goal, e.attempts-m.priorAttempts) == Waiting
	})
	return below, passing
}

// descend returns some authorities, and every one that is reached from them
// through children that pass the test.
func descend(children map[types.NamespacedName][]*entry, from []types.NamespacedName, passes func(*entry) bool) nameSet {
	reached := nameSet{}
	for queue := from; len(queue) > 0; queue = queue[1:] {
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

type nameSet map[types.NamespacedName]bool

func (s nameSet) hasAny(names []types.NamespacedName) bool {
	return slices.ContainsFunc(names, func(name types.NamespacedName) bool { return s[name] })
}
