package dependants

import (
	"maps"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// A count is a phase's running total. Only the members of which there is news are
// judged again, so that bringing it up to date costs no more for their number.
type count struct {
	total, moved, waiting, elsewhere int
	blocked                          map[*member]bool
	// firstWaiting is a position before which no member is waited for.
	firstWaiting int

	stale []*member
	// fedBy has, for an authority or a request, the members whose tallies go by it.
	fedBy map[hierarchy.ID]map[*member]bool
	// reaches has what those tallies were told of each authority.
	reaches map[types.NamespacedName]reach
}

// A tally is what one member adds to the count.
type tally struct {
	total, moved, waiting, elsewhere int
	// lags is set if it has not met the goal, and the rest then says why.
	lags, cutOff bool
	state        State
	problem      string
}

// A view is all that a member's tally depends on, but for itself and its source.
type view struct {
	scope
	near, far nameSet
}

// A reach is which of a view's sets an authority is in.
type reach struct{ below, aside, near, far bool }

// markStale has a member judged again at the next count, along with those that copy it.
func (c *count) markStale(m *member) {
	if m.stale {
		return
	}
	m.stale = true
	c.stale = append(c.stale, m)
	if !m.IsAuthority() {
		c.markFedBy(m.ID)
	}
}

func (c *count) markFedBy(id hierarchy.ID) {
	for m := range c.fedBy[id] {
		c.markStale(m)
	}
}

// progress brings a phase's count up to date.
func (t *Tracker) progress(p *phase) Progress {
	v := view{scope: t.scopeOf(p.goal)}
	v.near, v.far = t.passing(p, v.scope)
	p.noteReaches(v)
	for _, m := range p.stale {
		m.stale = false
		p.noteFeeders(m)
		p.replace(m, t.judge(p, m, v))
	}
	p.stale = nil

	progress := Progress{
		Total: p.total, Moved: p.moved, Waiting: p.waiting, Elsewhere: p.elsewhere,
		Propagation: t.longestPropagation(v.scope), PodsSpent: t.mostPodsSpent(p),
	}
	if p.waiting > 0 && p.goal.Phase == v1.Retiring {
		for p.members[p.firstWaiting].tally.waiting == 0 {
			p.firstWaiting++
		}
		progress.Trusting = p.members[p.firstWaiting].ID
	}
	return progress
}

// noteReaches marks what hangs below an authority whose reach has changed.
func (c *count) noteReaches(v view) {
	last := c.reaches
	c.reaches = map[types.NamespacedName]reach{}
	for _, set := range []nameSet{v.below, v.aside, v.near, v.far} {
		for name := range set {
			c.reaches[name] = reach{v.below[name], v.aside[name], v.near[name], v.far[name]}
		}
	}
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(last)), maps.Keys(c.reaches)) {
		if last[name] != c.reaches[name] {
			c.markFedBy(hierarchy.AuthorityID(name))
		}
	}
}

// noteFeeders leaves a member under those that it has left too, which costs only a tally.
func (c *count) noteFeeders(m *member) {
	add := func(feeder hierarchy.ID) {
		if c.fedBy[feeder] == nil {
			c.fedBy[feeder] = map[*member]bool{}
		}
		c.fedBy[feeder][m] = true
	}
	for _, name := range m.Follows() {
		add(hierarchy.AuthorityID(name))
	}
	if m.Source != (hierarchy.ID{}) {
		add(m.Source)
	}
}

func (c *count) replace(m *member, with tally) {
	c.total += with.total - m.tally.total
	c.moved += with.moved - m.tally.moved
	c.waiting += with.waiting - m.tally.waiting
	c.elsewhere += with.elsewhere - m.tally.elsewhere
	m.tally = with
	if with.waiting > 0 {
		c.firstWaiting = min(c.firstWaiting, m.position)
	}
	if with.lags && with.state == Blocked {
		c.blocked[m] = true
	} else {
		delete(c.blocked, m)
	}
}

// judge returns a member's tally, which is zero if the goal no longer concerns it.
func (t *Tracker) judge(p *phase, m *member, v view) tally {
	goal, concerned := v.goalFor(m.Node)
	if t.entries[m.ID] != m.entry || m.UID != m.uid || !concerned {
		return tally{}
	}
	a := m.Dependant.Assess(goal)
	if a.Exempt {
		return tally{}
	}
	state := stateOf(m.entry, a, goal, m.attempts)
	m.moved = m.moved || state == Moved
	m.passedOn = m.passedOn || a.Met || a.PassesOn
	if m.moved {
		return tally{total: a.Objects, moved: a.Objects - a.Skipped}
	}

	feeders := goal.feeders(m.Node)
	laggard := tally{total: a.Objects, lags: true, state: state, problem: m.Problem}
	laggard.cutOff = !v.far.hasAny(feeders) || t.lacksSource(p, m, goal)
	switch {
	case laggard.cutOff, state == Blocked:
	case state == Elsewhere, !v.near.hasAny(feeders):
		laggard.elsewhere = 1
	default:
		laggard.waiting = 1
	}
	return laggard
}

// mostPodsSpent heeds the authorities that have moved, in the rotating one's namespace.
func (t *Tracker) mostPodsSpent(p *phase) time.Duration {
	var most time.Duration
	for name, e := range t.authorities {
		if m := p.member(e); m != nil && m.tally.moved > 0 && name.Namespace == p.goal.Authority.Namespace {
			most = max(most, e.certificate().PodsSpent)
		}
	}
	return most
}

// lacksSource reports whether a member copies a request that will not meet the goal.
func (t *Tracker) lacksSource(p *phase, m *member, goal Goal) bool {
	if m.Source == (hierarchy.ID{}) {
		return false
	}
	source := t.memberNamed(p, m.Source)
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
