package engine

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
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
	// These are as in a [signing.Env] and a [source.Reader], but for their errors.
	Issuer(name types.NamespacedName) (*signing.Issuer, error)
	NamespaceLabels(namespace string) (labels.Set, error)
	Source(ref source.Ref) (map[string][]byte, error)
	SecretsOf(namespace, owner string) []string
	// AuthoritiesIn names the authorities of a namespace.
	AuthoritiesIn(namespace string) []types.NamespacedName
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
