package engine

import (
	"cmp"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
)

// A Cluster is the world as one reconcile sees it. The operator implements it on the API
// server, "certwright issue" on a directory, and the tests in memory.
type Cluster interface {
	Reader
	Lister
	Writer
	plan.KeyGenerator
}

// A Reader reads what decisions need. Nothing that it returns may be changed.
type Reader interface {
	// Load returns an object with its Secret. Either is nil if it does not exist. If only
	// the Secret cannot be read, Load returns the object along with the error.
	Load(id hierarchy.ID) (*resource.Resource, *corev1.Secret, error)
	signing.Env
	source.Reader
	// Privileged reports whether a namespace's authorities may reach beyond it.
	Privileged(namespace string) bool
}

// A Lister finds the dependants of every kind.
type Lister interface {
	// Followers is a [hierarchy.Graph].
	Followers(authority types.NamespacedName) []hierarchy.Node
	// Workloads is as in a [dependants.Lister].
	Workloads(subject hierarchy.ID) ([]dependants.Workload, error)
	// InjectedFrom returns the objects that ask for a request's ca.crt in their caBundle.
	InjectedFrom(request hierarchy.ID) []hierarchy.ID
	// Limitations returns warnings of what an authority or an HMAC key needs, and this
	// cluster cannot do or cannot see.
	Limitations(r *resource.Resource) []string
}

// A Writer stores what decisions return.
type Writer interface {
	// SaveSecret replaces stored, which is nil if there was no Secret, and fails with a
	// conflict if that is out of date. owner has the status that goes with the new Secret.
	// The error is a [*plan.Problem] if the write is refused, as by a quota.
	SaveSecret(owner *resource.Resource, stored, next *corev1.Secret) error
	// SaveStatus fails with a conflict if the object has changed since it was loaded.
	SaveStatus(r *resource.Resource) error
	// Tell gives people word of what has happened to an object.
	Tell(r *resource.Resource, events []plan.Event)
	// IsOutage reports whether an error about one object would have come for any other too.
	IsOutage(id hierarchy.ID, err error) bool
}

// A View is a cluster as one decision sees it. An authority does not change within a view,
// and can sign. A View is every decision's Env, and the tracker's [dependants.Lister].
type View struct {
	Cluster
	keys    keystore.Opener
	issuers map[types.NamespacedName]*signing.Issuer
}

// View returns a new view of a cluster.
func (e *Engine) View(c Cluster) View {
	keys := keystore.Opener{Stores: e.Stores, Sources: c, Privileged: c.Privileged}
	return View{Cluster: c, keys: keys, issuers: map[types.NamespacedName]*signing.Issuer{}}
}

// Keys implements [authority.Env].
func (v View) Keys() keystore.Opener { return v.keys }

// Issuer implements [signing.Env].
func (v View) Issuer(name types.NamespacedName) (*signing.Issuer, error) {
	if ca, seen := v.issuers[name]; seen {
		return ca, nil
	}
	ca, err := v.Cluster.Issuer(name)
	if err != nil {
		return nil, err
	}
	if ca != nil {
		ca = ca.WithKeys(v.keys)
	}
	v.issuers[name] = ca
	return ca, nil
}

// Dependants implements [dependants.Lister]. It leaves out an authority that merely trusts
// another from a namespace which that other does not admit, or any tenant could delay a root.
func (v View) Dependants(change hierarchy.Change) ([]hierarchy.Dependant, error) {
	var failure error
	graph := hierarchy.Graph(func(authority types.NamespacedName) []hierarchy.Node {
		return slices.DeleteFunc(slices.Clone(v.Followers(authority)), func(n hierarchy.Node) bool {
			admitted, err := v.admits(authority, n)
			failure = cmp.Or(failure, err)
			return !admitted
		})
	})
	scope := graph.Scope(change)
	return scope.Dependants, failure
}

func (v View) admits(authority types.NamespacedName, n hierarchy.Node) (bool, error) {
	if n.Unplaced || slices.Contains(n.Issuers, authority) || slices.Contains(n.Former, authority) {
		return true, nil
	}
	ca, err := v.Issuer(authority)
	if ca == nil {
		return false, err
	}
	return ca.Admits(n.Name.Namespace, v)
}

// A requestEnv is a view that can read the Secrets of one namespace only.
type requestEnv struct {
	signing.Env
	plan.KeyGenerator
	sources source.Namespace
}

func (e requestEnv) Sources() source.Namespace { return e.sources }
