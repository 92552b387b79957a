package hierarchy

import (
	"cmp"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

// This file converts between the ways to name an issuer: spec.issuerRef, an authority's
// namespaced name, and the text that status.issuer and a Secret's state hold.

// These texts stand for the issuer when no authority signs. No name has parentheses.
const (
	SelfSigned = "(self-signed)"
	Import     = "(import)"
	External   = "(external)"
)

// IssuerName returns the authority that an object in namespace refers to.
func IssuerName(namespace string, ref *v1.IssuerReference) types.NamespacedName {
	return types.NamespacedName{Namespace: cmp.Or(ref.Namespace, namespace), Name: string(ref.Name)}
}

// TrustedName returns the authority that an entry of spec.additionalRoots names.
func TrustedName(namespace string, ref *v1.AuthorityReference) types.NamespacedName {
	return IssuerName(namespace, (*v1.IssuerReference)(ref))
}

// IssuerText returns the text by which an object in namespace records its issuer.
// A nil reference is [SelfSigned].
func IssuerText(namespace string, ref *v1.IssuerReference) string {
	if ref == nil {
		return SelfSigned
	}
	return NameText(namespace, IssuerName(namespace, ref))
}

// NameText returns the text by which an object in namespace records an authority. The
// namespace is left out when it is the same, so that a restore may rename the namespace.
func NameText(namespace string, name types.NamespacedName) string {
	if name.Namespace == namespace {
		return name.Name
	}
	return name.String()
}

// ParseIssuer is the inverse of [IssuerText]. It reports whether the text names an authority.
func ParseIssuer(namespace, text string) (types.NamespacedName, bool) {
	if other, name, found := strings.Cut(text, "/"); found {
		return types.NamespacedName{Namespace: other, Name: name}, true
	}
	return types.NamespacedName{Namespace: namespace, Name: text}, text != "" && text[0] != '('
}

// named returns the authorities that some texts name, each once.
func named(namespace string, texts ...string) []types.NamespacedName {
	var names []types.NamespacedName
	for _, text := range texts {
		if name, ok := ParseIssuer(namespace, text); ok && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}
