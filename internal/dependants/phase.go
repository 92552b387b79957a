package dependants

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

// A phase follows one goal. Its members are the dependants that existed when the
// goal was set: later ones start out right, and a stream of them must not keep a
// rotation from ending.
type phase struct {
	goal Goal
	// members is in the order listed, and byID indexes it.
	members []*member
	byID    map[ID]*member
	// sources has the requests that bundles among them copy.
	sources map[ID]bool
	// laggards is as of the latest count.
	laggards []Laggard
}

type member struct {
	*entry
	// uid is the object's when the goal was set.
	uid types.UID
	// attempts counts those at which it could have met the goal.
	attempts int
	// moved stays true, whatever its owner does to the Secret afterwards. So does
	// passedOn, which an authority also gets by letting roots past.
	moved, passedOn bool
}

func newPhase(goal Goal, entries []*entry) *phase {
	p := &phase{goal: goal, byID: make(map[ID]*member, len(entries)), sources: map[ID]bool{}}
	for _, e := range entries {
		m := &member{entry: e, uid: e.UID}
		p.members = append(p.members, m)
		p.byID[e.ID] = m
		p.sources[e.Source] = true
		e.phases = append(e.phases, p)
	}
	return p
}

// member returns nil for a dependant that came after the goal was set.
func (p *phase) member(e *entry) *member {
	m := p.byID[e.ID]
	if m == nil || m.entry != e || m.uid != e.UID {
		return nil
	}
	return m
}

// noteMemberAttempt holds no attempt against a member that was in a wait, its own
// or its issuer's. Those come with every unrelated change above it.
func (t *Tracker) noteMemberAttempt(p *phase, e *entry) {
	m := p.member(e)
	if m == nil {
		return
	}
	a := e.Dependant.Assess(p.goal)
	m.passedOn = m.passedOn || a.Met || a.PassesOn
	hasOffer := slices.ContainsFunc(p.goal.feeders(e.Node), func(name types.NamespacedName) bool {
		issuer := p.byID[ID{v1.KindCertificateAuthority, name}]
		return name == p.goal.Authority || issuer != nil && issuer.passedOn
	})
	if source := p.byID[e.Source]; source != nil {
		hasOffer = source.passedOn
	}
	// The goal to drop a root is set before the write that drops it, which may be refused.
	isPremature := p.goal.Phase == v1.Retiring && t.authorities[p.goal.Authority].certificate().Stuck
	if hasOffer && !isPremature && !isInOwnWait(e, a, p.goal) {
		m.attempts++
	}
}

// count judges every member that the goal still concerns.
func (t *Tracker) count(p *phase) Progress {
	s := t.scopeOf(p.goal)
	near, far := t.passing(p, s)
	progress := Progress{Propagation: t.longestPropagation(s)}
	p.laggards = nil
	for _, m := range p.members {
		goal, concerned := s.goalFor(m.Node)
		if t.entries[m.ID] != m.entry || m.UID != m.uid || !concerned {
			continue
		}
		a := m.Dependant.Assess(goal)
		if a.Exempt {
			continue
		}
		progress.Total += a.Objects
		state := stateOf(m.entry, a, goal, m.attempts)
		m.moved = m.moved || state == Moved
		m.passedOn = m.passedOn || a.Met || a.PassesOn
		if m.moved {
			progress.Moved += a.Objects - a.Skipped
			if m.Name.Namespace == p.goal.Authority.Namespace {
				progress.PodsSpent = max(progress.PodsSpent, m.certificate().PodsSpent)
			}
			continue
		}

		feeders := goal.feeders(m.Node)
		cutOff := !far.hasAny(feeders) || t.lacksSource(p, m, goal)
		switch {
		case cutOff, state == Blocked:
		case state == Elsewhere, !near.hasAny(feeders):
			progress.Elsewhere++
		case progress.Waiting == 0 && goal.Phase == v1.Retiring:
			progress.Trusting = m.ID
			progress.Waiting++
		default:
			progress.Waiting++
		}
		p.laggards = append(p.laggards, Laggard{ID: m.ID, State: state, CutOff: cutOff, Problem: m.Problem})
	}
	return progress
}

// lacksSource reports whether a member copies a request that will not meet the goal.
func (t *Tracker) lacksSource(p *phase, m *member, goal Goal) bool {
	if m.Source == (ID{}) {
		return false
	}
	source := p.byID[m.Source]
	if source == nil || t.entries[m.Source] != source.entry {
		return true
	}
	a := source.Dependant.Assess(goal)
	return a.Exempt || stateOf(source.entry, a, goal, source.attempts) == Blocked
}

// longestPropagation also heeds an authority that is no member, as after a rename.
func (t *Tracker) longestPropagation(s scope) time.Duration {
	var longest time.Duration
	top := s.goal.Authority
	for name, e := range t.authorities {
		if name != top && name.Namespace == top.Namespace && (s.below[name] || s.aside[name]) {
			longest = max(longest, e.Propagation)
		}
	}
	return longest
}

// passing returns the authorities that have what the goal asks for, or are waited
// for until they do. far also has those that are waited for only so long. Whatever
// hangs below neither cannot move, and is cut off.
func (t *Tracker) passing(p *phase, s scope) (near, far nameSet) {
	passed := []types.NamespacedName{p.goal.Authority}
	for name, e := range t.authorities {
		a := e.Dependant.Assess(p.goal)
		inScope := s.below[name] || s.aside[name] || p.goal.Phase == v1.Retiring
		if inScope && (a.Met || a.PassesOn) {
			passed = append(passed, name)
		}
	}
	isIn := func(states ...State) func(*entry) bool {
		return func(e *entry) bool {
			m, a := p.member(e), e.Dependant.Assess(p.goal)
			return m != nil && !a.Exempt && slices.Contains(states, stateOf(e, a, p.goal, m.attempts))
		}
	}
	children := t.childrenBy(p.goal.feeders)
	return descend(children, passed, isIn(Waiting)), descend(children, passed, isIn(Waiting, Elsewhere))
}
