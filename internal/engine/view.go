package engine

import (
	"cmp"
	"slices"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/source"
)

// A View is a cluster as one decision sees it. An authority does not change within a view,
// and can sign. A View is every decision's Env, and the tracker's [dependants.Lister].
//
// A read that fails finds nothing, and sets [View.Err]. Whoever decides on a view must check
// that afterwards, and throw the decision away if it is set.
type View struct {
	Cluster
	stores  keystore.Stores
	issuers map[types.NamespacedName]*signing.Issuer
	err     error
}

// View returns a new view of a cluster.
func (e *Engine) View(c Cluster) *View {
	return &View{Cluster: c, stores: e.Stores, issuers: map[types.NamespacedName]*signing.Issuer{}}
}

// Err returns the error of the first read that failed, or nil.
func (v *View) Err() error { return v.err }

// Keys implements [authority.Env].
func (v *View) Keys() keystore.Opener {
	return keystore.Opener{Stores: v.stores, Sources: v, Privileged: v.Privileged}
}

// Issuer implements [signing.Env].
func (v *View) Issuer(name types.NamespacedName) *signing.Issuer {
	if ca, seen := v.issuers[name]; seen {
		return ca
	}
	ca, err := v.Cluster.Issuer(name)
	v.err = cmp.Or(v.err, err)
	if ca != nil {
		ca = ca.WithKeys(v.Keys())
	}
	v.issuers[name] = ca
	return ca
}

// NamespaceLabels implements [signing.Env].
func (v *View) NamespaceLabels(namespace string) labels.Set {
	set, err := v.Cluster.NamespaceLabels(namespace)
	v.err = cmp.Or(v.err, err)
	return set
}

// Source implements [source.Reader].
func (v *View) Source(ref source.Ref) map[string][]byte {
	data, err := v.Cluster.Source(ref)
	v.err = cmp.Or(v.err, err)
	return data
}

// Workloads implements [dependants.Lister].
func (v *View) Workloads(subject hierarchy.ID) []dependants.Workload {
	workloads, err := v.Cluster.Workloads(subject)
	v.err = cmp.Or(v.err, err)
	return workloads
}

// Dependants implements [dependants.Lister]. It leaves out an authority that merely trusts
// another from a namespace which that other does not admit, or any tenant could delay a root.
func (v *View) Dependants(change hierarchy.Change) []hierarchy.Dependant {
	graph := hierarchy.Graph(func(authority types.NamespacedName) []hierarchy.Node {
		return slices.DeleteFunc(slices.Clone(v.Followers(authority)), func(n hierarchy.Node) bool { return !v.admits(authority, n) })
	})
	return graph.Scope(change).Dependants
}

func (v *View) admits(authority types.NamespacedName, n hierarchy.Node) bool {
	if n.Unplaced || slices.Contains(n.Issuers, authority) || slices.Contains(n.Former, authority) {
		return true
	}
	ca := v.Issuer(authority)
	// The tracker keeps a list for a whole phase, so a failed read must leave nobody out of it.
	return ca != nil && ca.Admits(n.Name.Namespace, v) || v.err != nil
}

// A requestEnv is a view that can read the Secrets of one namespace only.
type requestEnv struct {
	signing.Env
	plan.KeyGenerator
	sources source.Namespace
}

func (e requestEnv) Sources() source.Namespace { return e.sources }
