package issuerref

import (
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/encoding/duration"
)

// RequestNode returns a request's place in the hierarchy, given its old or new status.
func RequestNode(request *v1.CertificateRequest, status *v1.CertificateRequestStatus) dependants.Node {
	return node(v1.KindCertificateRequest, request, request.Spec.IssuerRef, &status.CertificateStatus)
}

// AuthorityNode is [RequestNode] for an authority.
func AuthorityNode(ca *v1.CertificateAuthority, status *v1.CertificateAuthorityStatus) dependants.Node {
	n := node(v1.KindCertificateAuthority, ca, ca.Spec.IssuerRef, &status.CertificateStatus)
	n.Former = named(ca.Namespace, status.FormerIssuers...)
	n.Unplaced = status.Issuer == ""
	signers := Current(ca.Namespace, nil, &status.CertificateStatus)
	if wanted, ok := Parse(ca.Namespace, Text(ca.Namespace, ca.Spec.IssuerRef)); ok && !slices.Contains(signers, wanted) {
		n.MovingTo = wanted
	}
	for _, entry := range ca.Spec.AdditionalRoots {
		if entry.AuthorityRef != nil {
			n.Trusts = append(n.Trusts, Trusted(ca.Namespace, entry.AuthorityRef))
		}
	}
	if waits := ca.Spec.Rotation; waits != nil && waits.Propagation != "" {
		n.Propagation, _ = duration.Parse(string(waits.Propagation)) // The authority reports the error.
	}
	return n
}

// Current returns the authorities that an object depends on: the one that its
// spec names and, while that differs, the one that signed what it holds.
func Current(namespace string, ref *v1.IssuerReference, status *v1.CertificateStatus) []types.NamespacedName {
	return named(namespace, append([]string{Text(namespace, ref), status.Issuer}, status.IssuersAbove...)...)
}

func node(kind string, object metav1.Object, ref *v1.IssuerReference, status *v1.CertificateStatus) dependants.Node {
	namespace := object.GetNamespace()
	return dependants.Node{
		ID:         dependants.ID{Kind: kind, Name: types.NamespacedName{Namespace: namespace, Name: object.GetName()}},
		UID:        object.GetUID(),
		Generation: object.GetGeneration(),
		Issuers:    Current(namespace, ref, status),
	}
}

// named returns the authorities that some texts name, each once.
func named(namespace string, texts ...string) []types.NamespacedName {
	var names []types.NamespacedName
	for _, text := range texts {
		if name, ok := Parse(namespace, text); ok && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}
