package engine

import (
	"errors"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/clustersigner"
	"certwright.io/certwright/internal/plan/source"
)

// Copies reads and writes the trust copies of a cluster.
type Copies interface {
	// Namespaces returns every namespace that could get a copy, with its labels if they are known.
	Namespaces() ([]metav1.PartialObjectMetadata, error)
	// ExistingCopies returns the copies that an authority has now.
	ExistingCopies(authority types.NamespacedName) []source.Ref
	// HasTrustBundles reports whether ClusterTrustBundles can be written.
	HasTrustBundles() bool
	// WriteCopies tries every target, whatever becomes of the others, and returns the
	// failures. A failure is a [*plan.Problem] if the write is refused, or if someone
	// else's object is in the way.
	WriteCopies(ca *v1.CertificateAuthority, targets []source.Ref, content signing.TrustCopy) map[source.Ref]error
}

// CopyTrust writes an authority's trust copies to the targets that [TrustTargets] gave, and tells
// the tracker. It reports whether a copy that could not be written is worth trying again.
func (e *Engine) CopyTrust(c Cluster, copies Copies, ca *v1.CertificateAuthority, targets []source.Ref) (again bool, _ error) {
	node := hierarchy.TrustCopiesNode(ca)
	if len(targets) == 0 {
		e.Tracker.Record(dependants.Record{Node: node, Dependant: dependants.TrustCopies{Empty: true}})
		return false, nil
	}
	view := e.View(c)
	issuer := signing.Lookup(view, node.Name)
	if view.Err() != nil || issuer == nil {
		return false, view.Err()
	}
	content := issuer.TrustCopy()

	// One copy that keeps failing is given up on by itself, and stays so, so that the rest
	// are still waited for.
	failures, givenUp := e.Tracker.Failures(node.ID)
	var unwritable []v1.BlockedDependant
	for target, err := range copies.WriteCopies(ca, targets, content) {
		id := hierarchy.ID(target)
		keepsFailing := failures >= dependants.MaxAttempts/2 || dependants.IsListed(id, givenUp)
		switch problem, isProblem := errors.AsType[*plan.Problem](err); {
		case isProblem:
			again = again || problem.Retry
		case keepsFailing && !c.IsOutage(node.ID, err):
			again = true
		default:
			e.Fail(c, node, err)
			return false, err
		}
		unwritable = append(unwritable, dependants.AsBlocked(id, err.Error()))
	}
	// An authority without a usable Secret is listed itself, and its copies are not waited for.
	written := dependants.TrustCopies{Namespace: ca.Namespace, Trust: content.Trust, Empty: !issuer.HasCertificate(), Copies: len(targets), Unwritable: len(unwritable)}
	e.Tracker.Record(dependants.Record{Node: node, Dependant: written, Unwritable: dependants.SortBlocked(unwritable)})
	return again, nil
}

// TrustTargets returns where an authority's trust copies belong.
func TrustTargets(c Reader, copies Copies, ca *v1.CertificateAuthority) ([]source.Ref, error) {
	trust, name := ca.Spec.Trust, types.NamespacedName{Namespace: ca.Namespace, Name: ca.Name}
	if trust == nil {
		return nil, nil
	}
	var targets []source.Ref
	privileged := c.Privileged(ca.Namespace)
	if trust.ClusterTrustBundle && privileged && copies.HasTrustBundles() {
		targets = append(targets, clustersigner.TrustBundle(name))
	}
	if trust.NamespaceSelector == nil {
		return append(targets, TrustTargetsIn(ca.Namespace, trust)...), nil
	}

	selector, err := metav1.LabelSelectorAsSelector(trust.NamespaceSelector)
	if err != nil || !privileged {
		// The authority reports this. A rotation goes on meanwhile, so the copies that exist
		// are kept current. Only someone who can write to a namespace, or a cluster authority,
		// can have put a copy there.
		isTarget := func(existing source.Ref) bool { return slices.Contains(targets, existing) }
		return append(targets, slices.DeleteFunc(copies.ExistingCopies(name), isTarget)...), nil
	}
	namespaces, err := copies.Namespaces()
	for _, namespace := range namespaces {
		if namespace.DeletionTimestamp == nil && plan.Selects(selector, namespace.Labels) {
			targets = append(targets, TrustTargetsIn(namespace.Name, trust)...)
		}
	}
	return targets, err
}

// TrustTargetsIn returns the copies that a selected namespace gets.
func TrustTargetsIn(namespace string, trust *v1.Trust) []source.Ref {
	both := []source.Ref{source.NewRef(source.KindConfigMap, namespace, trust.ConfigMapName), source.Secret(namespace, trust.SecretName)}
	return slices.DeleteFunc(both, func(target source.Ref) bool { return target.Name.Name == "" })
}
