package hierarchy

import (
	"slices"

	"k8s.io/apimachinery/pkg/types"
)

// A Graph returns the nodes that follow an authority directly, and the unplaced nodes,
// which may turn out to. The operator answers from its cache, and a command from a list.
type Graph func(authority types.NamespacedName) []Node

// GraphOf returns the graph of some nodes. Each answer keeps their order.
func GraphOf(nodes []Node) Graph {
	followers := map[types.NamespacedName][]Node{}
	var unplaced []Node
	for _, n := range nodes {
		if n.Unplaced {
			unplaced = append(unplaced, n)
			continue
		}
		for _, authority := range n.Follows() {
			followers[authority] = append(followers[authority], n)
		}
	}
	return func(authority types.NamespacedName) []Node {
		return append(slices.Clip(followers[authority]), unplaced...)
	}
}

// A Set holds the names of some authorities.
type Set map[types.NamespacedName]bool

// HasAny reports whether the set has at least one of the names.
func (s Set) HasAny(names []types.NamespacedName) bool {
	return slices.ContainsFunc(names, func(name types.NamespacedName) bool { return s[name] })
}

// Walk returns the authorities in from, and every authority that next leads to from
// them in any number of steps. It asks next once for each, so a circle ends.
func Walk(from []types.NamespacedName, next func(types.NamespacedName) []types.NamespacedName) Set {
	reached := Set{}
	for queue := slices.Clone(from); len(queue) > 0; queue = queue[1:] {
		if name := queue[0]; !reached[name] {
			reached[name] = true
			queue = append(queue, next(name)...)
		}
	}
	return reached
}

// Downstream returns the authorities in from, and every authority that follows one of
// them at any depth. It goes only through the links that passes accepts.
func (g Graph) Downstream(from []types.NamespacedName, passes func(follower Node, authority types.NamespacedName) bool) Set {
	return Walk(from, func(authority types.NamespacedName) (next []types.NamespacedName) {
		for _, n := range g(authority) {
			if n.IsAuthority() && passes(n, authority) {
				next = append(next, n.Name)
			}
		}
		return next
	})
}
