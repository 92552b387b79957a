package dependants

import (
	"cmp"
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/clip"
)

const (
	// maxBlocked bounds status.blocked, and maxBlockedMessage each message in it.
	maxBlocked        = 20
	maxBlockedMessage = 512
)

// A Laggard is a dependant that has not met a goal.
type Laggard struct {
	ID
	// State is Waiting or Blocked.
	State State
	// CutOff is set if the rotation has gone on without the authority above it, and
	// so does not wait for this one either.
	CutOff bool
	// Problem is as in its [Record].
	Problem string
}

// Laggards returns the dependants that the latest [Tracker.Progress] found short
// of a goal, in the order in which they were listed.
func (t *Tracker) Laggards(goal Goal) []Laggard {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.phases[goal.Authority][goal]
	if p == nil {
		return nil
	}
	return p.laggards
}

// Blocked returns an authority's status.blocked: what is unwritable below it,
// and what its rotation has gone on without.
func (t *Tracker) Blocked(authority types.NamespacedName) []v1.BlockedDependant {
	t.mu.Lock()
	defer t.mu.Unlock()
	self := ID{v1.KindCertificateAuthority, authority}
	var withRoots, empty []v1.BlockedDependant
	for id, e := range t.unwritable {
		if id == self || !slices.Contains(t.above(e.Issuers), authority) {
			continue
		}
		// Only a dependant that holds no root at all is exempt from Publishing.
		if e.Dependant.Assess(Goal{Authority: authority, Phase: v1.Publishing}).Exempt {
			empty = append(empty, e.Unwritable...)
		} else {
			withRoots = append(withRoots, e.Unwritable...)
		}
	}
	for _, p := range t.phases[authority] {
		for _, laggard := range p.laggards {
			if laggard.State == Blocked {
				withRoots = append(withRoots, laggard.AsBlocked(cmp.Or(laggard.Problem, "it is in a rotation of its own")))
			}
		}
	}
	// Those that hold nothing come last, since anyone can make any number of them.
	all := append(SortBlocked(withRoots), SortBlocked(empty)...)
	return all[:min(len(all), maxBlocked)]
}

// AsBlocked returns the dependant as an entry of status.blocked.
func (id ID) AsBlocked(message string) v1.BlockedDependant {
	return v1.BlockedDependant{Kind: id.Kind, Namespace: id.Name.Namespace, Name: id.Name.Name, Message: clip.Middle(message, maxBlockedMessage)}
}

// In reports whether a list of blocked dependants names this one.
func (id ID) In(list []v1.BlockedDependant) bool {
	self := id.AsBlocked("")
	return slices.ContainsFunc(list, func(other v1.BlockedDependant) bool { return compareBlocked(self, other) == 0 })
}

// SortBlocked leaves each dependant once, in an order that never varies.
func SortBlocked(list []v1.BlockedDependant) []v1.BlockedDependant {
	slices.SortFunc(list, func(a, b v1.BlockedDependant) int {
		return cmp.Or(compareBlocked(a, b), cmp.Compare(a.Message, b.Message))
	})
	return slices.CompactFunc(list, func(a, b v1.BlockedDependant) bool { return compareBlocked(a, b) == 0 })
}

func compareBlocked(a, b v1.BlockedDependant) int {
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
}
