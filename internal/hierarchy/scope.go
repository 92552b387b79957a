package hierarchy

import (
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

// A Change is one phase of an authority's rotation.
//
// A new certificate flows down through issuers alone. A change of roots does too, but it
// may also cross one trust link, to an authority that trusts the root or was once under
// it, and then flows down from there. It never crosses a second trust link.
type Change struct {
	Authority types.NamespacedName
	Phase     v1.Phase
}

// Issuers returns the authorities that may have signed a node. The mere chance that
// the rotating authority signed an unplaced node is a reason to wait for that node, but
// no reason to say that it still trusts a root.
func (c Change) Issuers(n Node) []types.NamespacedName {
	if n.Unplaced && c.Phase != v1.Retiring {
		return append(slices.Clip(n.Issuers), c.Authority)
	}
	return n.Issuers
}

// TrustLinks returns the other authorities from which the change can reach a node.
// Reissuing asks nothing of an authority that has left its issuer. But that authority's
// workloads may still present the old certificates, so the overlap heeds its propagation.
func (c Change) TrustLinks(n Node) []types.NamespacedName {
	switch c.Phase {
	case v1.Publishing:
		return n.Trusts
	case v1.Reissuing:
		return n.Former
	}
	return slices.Concat(n.Trusts, n.Former)
}

// Upstream returns the authorities from which a node can get what the phase brings.
func (c Change) Upstream(n Node) []types.NamespacedName {
	if c.Phase == v1.Reissuing {
		return c.Issuers(n)
	}
	return slices.Concat(c.Issuers(n), c.TrustLinks(n))
}

// A Scope is the part of the hierarchy that a [Change] reaches.
type Scope struct {
	Change
	// Below has the rotating authority, and every authority that chains through it.
	Below Set
	// Trusting has the authorities that its roots reach across a trust link.
	Trusting Set
	// Dependants has every node that is reached, once, and after the authority that it
	// is reached through. The nodes that chain through the rotating authority come first.
	Dependants []Dependant
}

// A Dependant is a node in a [Scope].
type Dependant struct {
	Node
	// Through is the authority that passes the change on to it.
	Through types.NamespacedName
}

// Scope returns the part of the graph that a change reaches.
func (g Graph) Scope(c Change) Scope {
	s := Scope{Change: c}
	listed := map[ID]bool{AuthorityID(c.Authority): true}
	list := func(d Dependant) {
		if !listed[d.ID] {
			listed[d.ID] = true
			s.Dependants = append(s.Dependants, d)
		}
	}

	var linked []Dependant
	descend := func(from []types.NamespacedName, mayCross bool) Set {
		return Walk(from, func(authority types.NamespacedName) (next []types.NamespacedName) {
			followers := g(authority)
			// The list grows once, since the copies that append leaves behind raise the operator's peak memory.
			s.Dependants = slices.Grow(s.Dependants, len(followers))
			for _, n := range followers {
				isChild := slices.Contains(c.Issuers(n), authority)
				isRefused := n.MovingTo == authority && n.Move == MoveRefused
				takesOnlyRoots := mayCross && n.MovingTo == authority && n.Move == MoveStuck && c.Phase == v1.Publishing
				if isChild {
					list(Dependant{n, authority})
				}
				if isChild && n.IsAuthority() && !isRefused && !takesOnlyRoots {
					next = append(next, n.Name)
				} else if mayCross && (takesOnlyRoots || slices.Contains(c.TrustLinks(n), authority)) {
					linked = append(linked, Dependant{n, authority})
				}
			}
			return next
		})
	}
	s.Below = descend([]types.NamespacedName{c.Authority}, true)

	var trusting []types.NamespacedName
	for _, d := range linked {
		if !s.Below[d.Name] {
			list(d)
			trusting = append(trusting, d.Name)
		}
	}
	s.Trusting = descend(trusting, false)
	return s
}

// Chains reports whether a node's certificate may chain through the rotating authority.
func (s Scope) Chains(n Node) bool { return s.Below.HasAny(s.Issuers(n)) }

// Trusts reports whether the rotating authority's roots reach a node across a trust link.
func (s Scope) Trusts(n Node) bool {
	return s.Below.HasAny(s.TrustLinks(n)) || s.Trusting.HasAny(n.Issuers)
}

// Holds reports whether a node holds the rotating authority's roots, by either way.
func (s Scope) Holds(n Node) bool { return s.Below.HasAny(n.Issuers) || s.Trusts(n) }
