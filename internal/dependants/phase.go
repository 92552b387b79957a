package dependants

import (
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// A phase follows one goal. Its members are the dependants that existed when the
// goal was set: later ones start out right, and a stream of them must not keep a
// rotation from ending.
type phase struct {
	goal Goal
	// members is in the order listed, and gone has those that have been forgotten since.
	members []*member
	gone    map[hierarchy.ID]*member
	count
}

type member struct {
	*entry
	phase *phase
	// uid is the object's when the goal was set.
	uid types.UID
	// attempts counts those at which it could have met the goal.
	attempts int
	// moved stays true, whatever its owner does to the Secret afterwards. So does
	// passedOn, which an authority also gets by letting roots past.
	moved, passedOn bool

	// position is its own among the members, and tally is as of the latest count.
	position int
	tally    tally
	stale    bool
}

func newPhase(goal Goal, entries []*entry) *phase {
	p := &phase{goal: goal, gone: map[hierarchy.ID]*member{}}
	p.count = count{blocked: map[*member]bool{}, fedBy: map[hierarchy.ID]map[*member]bool{}}
	for position, e := range entries {
		m := &member{entry: e, phase: p, uid: e.UID, position: position}
		p.members = append(p.members, m)
		p.markStale(m)
		e.memberships = append(e.memberships, m)
	}
	return p
}

// member returns nil for a dependant that came after the goal was set.
func (p *phase) member(e *entry) *member {
	if m := e.membershipOf(p); m != nil && m.uid == e.UID {
		return m
	}
	return nil
}

// memberNamed also finds one that has been deleted, or replaced by a namesake.
func (t *Tracker) memberNamed(p *phase, id hierarchy.ID) *member {
	if m := p.gone[id]; m != nil {
		return m
	}
	if e := t.entries[id]; e != nil {
		return e.membershipOf(p)
	}
	return nil
}

func (e *entry) membershipOf(p *phase) *member {
	for _, m := range e.memberships {
		if m.phase == p {
			return m
		}
	}
	return nil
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
		issuer := t.memberNamed(p, hierarchy.AuthorityID(name))
		return name == p.goal.Authority || issuer != nil && issuer.passedOn
	})
	if source := t.memberNamed(p, e.Source); source != nil {
		hasOffer = source.passedOn
	}
	// The goal to drop a root is set before the write that drops it, which may be refused.
	isPremature := p.goal.Phase == v1.Retiring && t.authorities[p.goal.Authority].certificate().Stuck
	if hasOffer && !isPremature && !isInOwnWait(e, a, p.goal) {
		m.attempts++
	}
}
