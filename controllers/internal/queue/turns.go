package queue

import "k8s.io/apimachinery/pkg/types"

// A ticket is an object's place in a queue.
type ticket struct {
	name     types.NamespacedName
	priority Priority
	// namespace is the namespace whose share of the workers the ticket takes.
	namespace string
	// void is set once the object has a better ticket.
	void bool
	// slow is set once its turn has outlasted [slowTurn].
	slow bool
}

// A group has either tickets, which go in the order in which they came, or smaller
// groups, which take turns.
type group struct {
	name    string
	tickets []*ticket

	byName map[string]*group
	// Groups that have just come go before groups that have had a turn, as in FQ-CoDel
	// (RFC 8290). An empty group is dropped only at its next turn, so no group can stay new.
	newcomers, served []*group
}

// push adds a ticket to the group that a path leads to.
func (g *group) push(t *ticket, path ...string) {
	if len(path) == 0 {
		g.tickets = append(g.tickets, t)
		return
	}
	member := g.byName[path[0]]
	if member == nil {
		if g.byName == nil {
			g.byName = map[string]*group{}
		}
		member = &group{name: path[0]}
		g.byName[member.name] = member
		g.newcomers = append(g.newcomers, member)
	}
	member.push(t, path[1:]...)
}

// pop returns the next ticket for which mayGo is true, or nil if there is none.
func (g *group) pop(mayGo func(*ticket) bool) *ticket {
	for len(g.tickets) > 0 {
		switch first := g.tickets[0]; {
		case first.void:
			shift(&g.tickets)
		case mayGo(first):
			return shift(&g.tickets)
		default:
			return nil
		}
	}
	// Each member is asked once: first the newcomers, and then the members that have had a turn.
	for range len(g.byName) {
		line := &g.served
		if len(g.newcomers) > 0 {
			line = &g.newcomers
		}
		member := shift(line)
		t := member.pop(mayGo)
		if t == nil && len(member.tickets) == 0 && len(member.byName) == 0 {
			delete(g.byName, member.name)
			continue
		}
		g.served = append(g.served, member)
		if t != nil {
			return t
		}
	}
	return nil
}

// shift removes and returns the first element of a slice, and leaves no pointer to it behind.
func shift[T any](line *[]*T) *T {
	first := (*line)[0]
	(*line)[0] = nil
	*line = (*line)[1:]
	return first
}
