// Package issuerref converts between the ways to name an issuer: spec.issuerRef,
// an authority's name, and the text that status.issuer and a Secret's state hold.
package issuerref

import (
	"cmp"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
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
	if ref == nil {
		return SelfSigned
	}
	return TextOf(namespace, Name(namespace, ref))
}

// TextOf is [Text] for an authority's name.
func TextOf(namespace string, name types.NamespacedName) string {
	if name.Namespace == namespace {
		return name.Name
	}
	return name.String()
}

// Parse is the inverse of [Text]. It reports whether the text names an authority.
func Parse(namespace, text string) (types.NamespacedName, bool) {
	if other, name, found := strings.Cut(text, "/"); found {
		return types.NamespacedName{Namespace: other, Name: name}, true
	}
	return types.NamespacedName{Namespace: namespace, Name: text}, text != "" && text[0] != '('
}

// Trusted returns the authority that an entry of spec.additionalRoots names.
func Trusted(namespace string, ref *v1.AuthorityReference) types.NamespacedName {
	return Name(namespace, (*v1.IssuerReference)(ref))
}
