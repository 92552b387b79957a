package dependants

import (
	"cmp"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// A Bundle is every caBundle of one webhook configuration, CRD or APIService.
type Bundle struct {
	// Roots are the roots that all of the object's caBundle fields hold.
	Roots []string
	// Empty is set if there is nothing to inject, or nowhere to inject it.
	Empty bool
	// Stuck is set if the API server refuses the write.
	Stuck bool
}

// Assess implements [Dependant].
func (b Bundle) Assess(goal Goal) Assessment {
	return Assessment{Exempt: b.Empty || goal.Phase == v1.Reissuing, Met: goal.MetBy(Trust{Roots: b.Roots}), Stuck: b.Stuck, Objects: 1}
}

// An Injection is one object that a request's ca.crt is injected into, as the latest attempt left it.
type Injection struct {
	// Roots is as in a [Bundle].
	Roots []string
	// Blocked says why the object cannot be written, and is empty if it can.
	Blocked []v1.BlockedDependant
}

// Injections returns the state of the objects that a request is injected into, but for
// those that have no caBundle. The request is notified of the next attempt at each.
func (t *Tracker) Injections(request hierarchy.ID, targets []hierarchy.ID) []Injection {
	t.mu.Lock()
	defer t.mu.Unlock()
	var injections []Injection
	for _, id := range targets {
		t.records.awaitedBy.add(id, request)
		e := cmp.Or(t.records.entries[id], &entry{})
		if bundle, _ := e.Dependant.(Bundle); !bundle.Empty {
			injections = append(injections, Injection{bundle.Roots, e.asBlocked()})
		}
	}
	return injections
}
