package plan

import (
	"cmp"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

// What status.issuer says where no authority signs. No name has parentheses.
const (
	issuerSelf     = "(self-signed)"
	issuerImport   = "(import)"
	issuerExternal = "(external)"
)

// Issuers returns the authorities that an object depends on: the one that its
// spec names and, while that differs, the one that signed what it holds.
func Issuers(namespace string, ref *v1.IssuerReference, status *v1.CertificateStatus) []types.NamespacedName {
	var names []types.NamespacedName
	if ref != nil {
		names = append(names, issuerName(namespace, ref))
	}
	if name, ok := parseIssuer(namespace, status.Issuer); ok && !slices.Contains(names, name) {
		names = append(names, name)
	}
	return names
}

// FormerIssuers returns the authorities that no longer wait for this one, but
// whose roots and CRLs it still passes on.
func FormerIssuers(authority *v1.CertificateAuthority) (names []types.NamespacedName) {
	for _, text := range authority.Status.FormerIssuers {
		if name, ok := parseIssuer(authority.Namespace, text); ok {
			names = append(names, name)
		}
	}
	return names
}

func issuerName(namespace string, ref *v1.IssuerReference) types.NamespacedName {
	return types.NamespacedName{Namespace: cmp.Or(ref.Namespace, namespace), Name: string(ref.Name)}
}

// issuerText is how an object in namespace records its issuer. The namespace is
// left out when it is the same, so that a restore may rename it.
func issuerText(namespace string, ref *v1.IssuerReference) string {
	switch {
	case ref == nil:
		return issuerSelf
	case ref.Namespace == "" || ref.Namespace == namespace:
		return string(ref.Name)
	}
	return ref.Namespace + "/" + string(ref.Name)
}

func parseIssuer(namespace, text string) (name types.NamespacedName, ok bool) {
	if other, name, found := strings.Cut(text, "/"); found {
		return types.NamespacedName{Namespace: other, Name: name}, true
	}
	return types.NamespacedName{Namespace: namespace, Name: text}, text != "" && text[0] != '('
}

// recordedSigner returns the authority that a Secret says it was issued by, or
// nil if there is none whose Secret can be read.
func (d *decision) recordedSigner(namespace, text string) *Signer {
	name, ok := parseIssuer(namespace, text)
	if !ok {
		return nil
	}
	s, err := d.world.Signer(name)
	if d.failed(err) || s == nil || s.ring == nil {
		return nil
	}
	return s
}

// ancestors follows issuerRef upwards from an authority. It fails if that leads
// back to the authority itself.
func ancestors(w World, name types.NamespacedName, ref *v1.IssuerReference) ([]*Signer, error) {
	var above []*Signer
	for path := []string{name.String()}; ref != nil; {
		name = issuerName(name.Namespace, ref)
		seen := slices.Index(path, name.String())
		path = append(path, name.String())
		if seen == 0 {
			return nil, problem(v1.ReasonInvalidSpec, "spec.issuerRef: the issuers form a circle, %s; remove issuerRef from the one that is to be the root", strings.Join(path, " -> "))
		}
		s, err := w.Signer(name)
		if err != nil || s == nil || seen > 0 {
			return above, err
		}
		above, ref = append(above, s), s.spec.IssuerRef
	}
	return above, nil
}
