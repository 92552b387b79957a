// Package issuerref converts between the ways to name an issuer: spec.issuerRef,
// an authority's name, and the text that status.issuer and a Secret's state hold.
package issuerref

import (
	"cmp"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
)

// The texts for where no authority signs. No name has parentheses.
const (
	SelfSigned = "(self-signed)"
	Import     = "(import)"
	External   = "(external)"
)

// Name returns the authority that an object in namespace refers to.
func Name(namespace string, ref *v1.IssuerReference) types.NamespacedName {
	return types.NamespacedName{Namespace: cmp.Or(ref.Namespace, namespace), Name: string(ref.Name)}
}

// Text is how an object in namespace records its issuer. The namespace is left
// out when it is the same, so that a restore may rename it.
func Text(namespace string, ref *v1.IssuerReference) string {
	switch {
	case ref == nil:
		return SelfSigned
	case ref.Namespace == "" || ref.Namespace == namespace:
		return string(ref.Name)
	}
	return ref.Namespace + "/" + string(ref.Name)
}

// Parse is the inverse of [Text]. It reports whether the text names an authority.
func Parse(namespace, text string) (types.NamespacedName, bool) {
	if other, name, found := strings.Cut(text, "/"); found {
		return types.NamespacedName{Namespace: other, Name: name}, true
	}
	return types.NamespacedName{Namespace: namespace, Name: text}, text != "" && text[0] != '('
}

// Current returns the authorities that an object depends on: the one that its
// spec names and, while that differs, the one that signed what it holds.
func Current(namespace string, ref *v1.IssuerReference, status *v1.CertificateStatus) []types.NamespacedName {
	var names []types.NamespacedName
	if ref != nil {
		names = append(names, Name(namespace, ref))
	}
	if name, ok := Parse(namespace, status.Issuer); ok && !slices.Contains(names, name) {
		names = append(names, name)
	}
	return names
}

// Former returns the authorities that no longer wait for this one, but whose
// roots and CRLs it still passes on.
func Former(authority *v1.CertificateAuthority) []types.NamespacedName {
	var names []types.NamespacedName
	for _, text := range authority.Status.FormerIssuers {
		if name, ok := Parse(authority.Namespace, text); ok {
			names = append(names, name)
		}
	}
	return names
}

// Node returns the place in the hierarchy of a request or an authority.
func Node(kind string, object metav1.Object, ref *v1.IssuerReference, status *v1.CertificateStatus) dependants.Node {
	return dependants.Node{
		ID:         dependants.ID{Kind: kind, Name: types.NamespacedName{Namespace: object.GetNamespace(), Name: object.GetName()}},
		UID:        object.GetUID(),
		Generation: object.GetGeneration(),
		Issuers:    Current(object.GetNamespace(), ref, status),
	}
}
