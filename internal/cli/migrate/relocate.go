package migrate

import (
	"fmt"
	"slices"
	"strings"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/resource"
)

// This file takes authorities out of cert-manager's namespace, because uninstalling
// cert-manager from its manifest deletes that namespace. Only the new objects move. The
// maps in a migration are still keyed by the place where cert-manager has each Secret.

// isVacated reports whether the authorities of a namespace move to [Options.AuthorityNamespace].
func (m *migration) isVacated(namespace string) bool {
	isTheirs := namespace == m.ClusterResourceNamespace || namespace == DefaultClusterResourceNamespace
	return isTheirs && m.AuthorityNamespace != "" && namespace != m.AuthorityNamespace
}

// relocate moves the authorities. It must run before anything is linked to an authority.
func (m *migration) relocate() error {
	for _, e := range m.Entries {
		authority, ok := e.Object.(*v1.CertificateAuthority)
		switch {
		case !ok:
		case m.isVacated(authority.Namespace):
			if err := m.moveAuthority(e, authority); err != nil {
				return fmt.Errorf("%s: %w", e.Source, err)
			}
		case authority.Namespace == DefaultClusterResourceNamespace:
			e.note("its key is kept in namespace %s, and uninstalling cert-manager from its manifest deletes that; give --authority-namespace certwright-system to move it", authority.Namespace)
		}
	}
	return nil
}

func (m *migration) moveAuthority(e *Entry, authority *v1.CertificateAuthority) error {
	for _, other := range m.Entries {
		if other.Object == nil || other.Object.GetNamespace() != m.AuthorityNamespace {
			continue
		}
		for _, name := range namesOf(authority) {
			if slices.Contains(namesOf(other.Object), name) {
				return fmt.Errorf("--authority-namespace: %s needs %s in namespace %s too; choose another namespace", other.Source, name, m.AuthorityNamespace)
			}
		}
	}
	from := authority.Namespace
	authority.Namespace = m.AuthorityNamespace
	e.unplaced = false

	// The copy carries the annotation, so that no Secret which was there before gets it.
	secret, annotations := authority.Spec.SecretName, fmt.Sprintf("%q: %q", v1.AdoptAnnotation, managed.Owner(v1.KindCertificateAuthority, authority.Name))
	if authority.Spec.Import != nil {
		e.note("spec.ca.secretName: it is imported from a copy in namespace %s; put the CA's next certificate there", authority.Namespace)
		secret, annotations = authority.Spec.Import.SecretName, ""
	}
	e.Commands = m.command(e, "get", from, "secret", string(secret),
		fmt.Sprintf(`-o json | jq '.metadata |= {name, namespace: %q, annotations: {%s}}' | kubectl create -f -`, authority.Namespace, annotations))
	return nil
}

// namesOf returns the names that an object takes up in its namespace, each as "<kind>/<name>".
func namesOf(object resource.Object) []string {
	r := resource.Of(object)
	names := []string{strings.ToLower(r.ID.Kind) + "/" + r.GetName(), "secret/" + r.SecretName.Name}
	if r.Authority != nil && r.Authority.Spec.Import != nil {
		names = append(names, "secret/"+string(r.Authority.Spec.Import.SecretName))
	}
	return names
}
