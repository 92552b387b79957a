// Package hierarchy is the one model of who signed whom, and of who trusts whom. The
// decisions, the tracker, the operator's watches and the commands all use it.
//
// A [Node] is one object with its links to authorities. A [Graph] finds the nodes that
// follow an authority, and a [Scope] is the part of the graph that one rotation reaches.
// [Resolve] finds the authorities above a stored certificate by their keys.
//
// The package has no client, no clock and no private key.
package hierarchy

import (
	"path"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
)

// An ID names an object of any kind.
type ID struct {
	Kind string
	Name types.NamespacedName
}

// AuthorityID returns the ID of a CertificateAuthority.
func AuthorityID(name types.NamespacedName) ID { return ID{v1.KindCertificateAuthority, name} }

// IsAuthority reports whether the ID names a CertificateAuthority.
func (id ID) IsAuthority() bool { return id.Kind == v1.KindCertificateAuthority }

// String returns the kind and the name, as messages have them.
func (id ID) String() string { return id.Kind + " " + path.Join(id.Name.Namespace, id.Name.Name) }

// KindTrustCopies is the kind of the node that stands for all the trust copies of one
// authority. The node has that authority's name.
const KindTrustCopies = "TrustCopies"

// A Node is an object's place in the hierarchy.
type Node struct {
	ID
	// UID tells the object from an earlier one of the same name.
	UID types.UID
	// Generation is the metadata.generation that the links were read from.
	Generation int64
	// Issuers are the authorities directly above the object. There are two while it
	// moves from one to the other. If its issuer has been deleted, the authorities
	// that were above the issuer are here too.
	Issuers []types.NamespacedName
	// MovingTo is the issuer that an authority's spec names, and that has not signed
	// its present certificate. Move says how that move is going.
	MovingTo types.NamespacedName
	Move     Move
	// Trusts are the authorities that spec.additionalRoots names.
	Trusts []types.NamespacedName
	// Former are the issuers that an authority has left, and whose roots it still holds.
	Former []types.NamespacedName
	// Source is the request that an injected bundle copies. Issuers are then that request's.
	Source ID
	// Propagation is the one that an authority's spec sets, and zero for the default.
	Propagation time.Duration
	// Unplaced is set for an authority that has no status, as after a restore. Its
	// Secret may yet show that any other authority signed it.
	Unplaced bool
	// Searching is set if an issuer of the object may be gone. [Resolve] may then find that
	// issuer's key in another authority, which the node does not follow yet.
	Searching bool
}

// A Move is the state of an authority's move to another issuer. A status does not show
// it, so only the tracker sets any value but the first.
type Move uint8

const (
	// MoveUnderWay means that the authority takes all that its new issuer has.
	MoveUnderWay Move = iota
	// MoveRefused means that the new issuer will not sign it, so it takes nothing.
	MoveRefused
	// MoveStuck means that its Secret cannot be written. The new issuer's roots still
	// reach its dependants, but the new issuer's CRLs do not.
	MoveStuck
)

// Follows returns every authority whose changes the object has to take in.
func (n Node) Follows() []types.NamespacedName { return slices.Concat(n.Issuers, n.Trusts, n.Former) }

// SearchesIn returns the namespaces in which any authority may turn out to be the node's issuer.
func (n Node) SearchesIn() []string {
	if !n.Searching {
		return nil
	}
	var namespaces []string
	for _, name := range slices.Concat(n.Issuers, n.Former) {
		namespaces = append(namespaces, name.Namespace)
	}
	return namespaces
}

// RequestNode returns the node of a request, from its spec and its status.
func RequestNode(request *v1.CertificateRequest) Node {
	return newNode(v1.KindCertificateRequest, request, request.Spec.IssuerRef, &request.Status.Status, &request.Status.CertificateStatus)
}

// AuthorityNode returns the node of an authority, from its spec and its status.
func AuthorityNode(ca *v1.CertificateAuthority) Node {
	status := &ca.Status
	n := newNode(v1.KindCertificateAuthority, ca, ca.Spec.IssuerRef, &status.Status, &status.CertificateStatus)
	n.Former = named(ca.Namespace, status.FormerIssuers...)
	n.Unplaced = status.Issuer == ""
	if wanted := IssuerText(ca.Namespace, ca.Spec.IssuerRef); wanted != status.Issuer && !slices.Contains(status.IssuersAbove, wanted) && ca.Spec.IssuerRef != nil {
		n.MovingTo = IssuerName(ca.Namespace, ca.Spec.IssuerRef)
	}
	// An authority is Ready without the issuer that it is leaving.
	n.Searching = n.Searching || n.MovingTo.Name != "" || len(n.Former) > 0
	for _, entry := range ca.Spec.AdditionalRoots {
		if entry.AuthorityRef != nil {
			n.Trusts = append(n.Trusts, TrustedName(ca.Namespace, entry.AuthorityRef))
		}
	}
	if waits := ca.Spec.Rotation; waits != nil && waits.Propagation != "" {
		n.Propagation, _ = duration.Parse(string(waits.Propagation)) // The authority reports the error.
	}
	return n
}

// TrustCopiesNode returns the node of an authority's trust copies, directly below it.
func TrustCopiesNode(ca *v1.CertificateAuthority) Node {
	name := types.NamespacedName{Namespace: ca.Namespace, Name: ca.Name}
	return Node{ID: ID{KindTrustCopies, name}, UID: ca.UID, Issuers: []types.NamespacedName{name}}
}

func newNode(kind string, object metav1.Object, ref *v1.IssuerReference, common *v1.Status, status *v1.CertificateStatus) Node {
	namespace := object.GetNamespace()
	return Node{
		ID:         ID{kind, types.NamespacedName{Namespace: namespace, Name: object.GetName()}},
		UID:        object.GetUID(),
		Generation: object.GetGeneration(),
		Issuers:    named(namespace, append([]string{IssuerText(namespace, ref), status.Issuer}, status.IssuersAbove...)...),
		Searching:  status.Serial != "" && !meta.IsStatusConditionTrue(common.Conditions, v1.ConditionReady),
	}
}
