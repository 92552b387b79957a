package dependants

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// progress is the part of the tracker that follows each [Goal].
type progress struct {
	*records
	phases map[Goal]*phase
}

// A phase follows one goal. Its members are the dependants that existed when the goal was
// set. Later ones start out right, and a stream of them must not keep a rotation from ending.
type phase struct {
	goal Goal
	// members is in the order listed. Both fields keep the members that have been deleted.
	members []*member
	byID    map[hierarchy.ID]*member

	// The rest is as of the latest count.
	scope    hierarchy.Scope
	laggards []*member
	waiting  int
	// sources are the requests whose ca.crt a lagging bundle copies.
	sources map[hierarchy.ID]bool
}

type member struct {
	*entry
	// uid is the object's when the goal was set.
	uid types.UID
	// attempts counts the attempts at which the member could have met the goal.
	attempts int
	// moved stays true, whatever the owner does to the Secret afterwards. So does passedOn,
	// which an authority also gets by letting roots past to its own dependants.
	moved, passedOn bool

	// The rest is as of the latest count. state and cutOff are as in a [Laggard], and total and
	// done are what the member adds to Total and Moved. While settled is set they are known
	// to be current, so a count need not judge the member again.
	state       State
	cutOff      bool
	total, done int
	settled     bool
}

func (pr *progress) start(goal Goal, entries []*entry) {
	p := &phase{goal: goal, byID: make(map[hierarchy.ID]*member, len(entries))}
	for _, e := range entries {
		m := &member{entry: e, uid: e.UID}
		p.members = append(p.members, m)
		p.byID[e.ID] = m
	}
	pr.phases[goal] = p
}

// member returns nil for a dependant that came after the goal was set, even under a member's name.
func (p *phase) member(e *entry) *member {
	if m := p.byID[e.ID]; m != nil && m.entry == e && m.uid == e.UID {
		return m
	}
	return nil
}

// attempted takes in an attempt, and notifies each authority whose count it may have changed.
func (pr *progress) attempted(before, e *entry) {
	for _, p := range pr.phases {
		m := p.byID[e.ID]
		if m == nil || m.entry != e {
			continue
		}
		m.settled = false
		was := verdictOn(before, p.goal, m.attempts)
		if m.uid == e.UID {
			pr.countAttempt(p, m)
		}
		// A member that has moved may yet cut off, or free, the members below it.
		matters := !m.moved || e.IsAuthority() || p.sources[e.ID]
		// Two authorities that trust each other would notify each other for ever, if every attempt were news.
		if matters && verdictOn(e, p.goal, m.attempts) != was || !samePlace(before.Node, e.Node) {
			pr.notifyPhase(p)
		}
	}
}

// countAttempt holds no attempt against a member that was in a wait, its own or its
// issuer's. Such attempts come with every unrelated change above the member.
func (pr *progress) countAttempt(p *phase, m *member) {
	a := m.Dependant.Assess(p.goal)
	m.passedOn = m.passedOn || a.Met || a.PassesOn
	hasOffer := slices.ContainsFunc(p.goal.Upstream(m.Node), func(name types.NamespacedName) bool {
		issuer := p.byID[hierarchy.AuthorityID(name)]
		return name == p.goal.Authority || issuer != nil && issuer.passedOn
	})
	if source := p.byID[m.Source]; source != nil {
		hasOffer = source.passedOn
	}
	// The goal to drop a root is set before the write that drops it, which may be refused.
	isPremature := p.goal.Phase == v1.Retiring && pr.authorities[p.goal.Authority].certificate().Stuck
	if hasOffer && !isPremature && !isInOwnWait(m.entry, a, p.goal) {
		m.attempts++
	}
}

// recount has a dependant judged again by each authority that counts it.
func (pr *progress) recount(id hierarchy.ID) {
	for _, p := range pr.phases {
		if m := p.byID[id]; m != nil {
			m.settled = false
			pr.notifyPhase(p)
		}
	}
}

// notifyPhase waits a millisecond for each member that is waited for, which is less than a
// write takes. So a phase that is far from its end is seldom counted, and the end is seen at once.
func (pr *progress) notifyPhase(p *phase) {
	forWaiting := min(time.Duration(p.waiting)*time.Millisecond, 5*time.Second)
	pr.notify(hierarchy.AuthorityID(p.goal.Authority), max(forWaiting, notifyDelay(len(pr.authorities)+len(p.laggards)-p.waiting)))
}

// A verdict is all that a count takes from an entry, but for its place.
type verdict struct {
	Assessment
	// metRoot is like Met, for a dependant that the goal reaches across a trust link.
	metRoot bool
	state   State
	problem string
}

func verdictOn(e *entry, goal Goal, attempts int) verdict {
	a := e.Dependant.Assess(goal)
	return verdict{a, e.Dependant.Assess(goal.rootOnly()).Met, stateOf(e, a, goal, attempts), e.Problem}
}

func samePlace(a, b hierarchy.Node) bool {
	sameLinks := slices.Equal(a.Issuers, b.Issuers) && slices.Equal(a.Trusts, b.Trusts) && slices.Equal(a.Former, b.Former)
	return sameLinks && a.MovingTo == b.MovingTo && a.Source == b.Source && a.UID == b.UID && a.Propagation == b.Propagation && a.Unplaced == b.Unplaced
}
