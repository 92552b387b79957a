package migrate

import (
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/managed"
)

// This file takes authorities out of cert-manager's namespace, which its manifest
// deletes when it is uninstalled. Only the new objects move: the maps of a migration
// still go by where cert-manager has each Secret.

func (m *migration) isLeft(namespace string) bool {
	isTheirs := namespace == m.ClusterResourceNamespace || namespace == DefaultClusterResourceNamespace
	return isTheirs && m.AuthorityNamespace != "" && namespace != m.AuthorityNamespace
}

// relocate must come before anything is linked to an authority.
func (m *migration) relocate() error {
	for _, e := range m.Entries {
		authority, ok := e.Object.(*v1.CertificateAuthority)
		switch {
		case !ok:
		case m.isLeft(authority.Namespace):
			if err := m.moveAuthority(e, authority); err != nil {
				return fmt.Errorf("%s: %w", e.Source, err)
			}
		case authority.Namespace == DefaultClusterResourceNamespace:
			e.note("its key is kept in namespace %s, and uninstalling cert-manager from its manifest deletes that; give --authority-namespace certwright-system to move it", authority.Namespace)
		}
	}
	for _, c := range m.certificates {
		if _, isRequest := c.entry.Object.(*v1.CertificateRequest); isRequest && c.issuerRef != nil && c.grant == nil && m.isLeft(c.Namespace) {
			m.grantAcross(c)
		}
	}
	return nil
}

func (m *migration) moveAuthority(e *Entry, authority *v1.CertificateAuthority) error {
	for _, other := range m.Entries {
		if other.Object == nil || other.Object.GetNamespace() != m.AuthorityNamespace {
			continue
		}
		if name := sharedName(authority, other); name != "" {
			return fmt.Errorf("--authority-namespace: %s needs %s in namespace %s too; choose another namespace", other.Source, name, m.AuthorityNamespace)
		}
	}
	from := authority.Namespace
	authority.Namespace = m.AuthorityNamespace
	e.unplaced = false
	if authority.Spec.Import != nil {
		e.note("spec.ca.secretName: it is imported from a copy in namespace %s; put the CA's next certificate there", authority.Namespace)
	}
	if m.Rewrite {
		return nil
	}

	// The copy carries the annotation, so that no Secret which was there before gets it.
	secret, annotations := authority.Spec.SecretName, fmt.Sprintf("%q: %q", v1.AdoptAnnotation, managed.Owner(v1.KindCertificateAuthority, authority.Name))
	if authority.Spec.Import != nil {
		secret, annotations = authority.Spec.Import.SecretName, ""
	}
	e.Commands = nil
	if object, ok := e.address(from, "secret", string(secret)); ok {
		e.Commands = []string{fmt.Sprintf(`kubectl get %s -o json | jq '.metadata |= {name, namespace: %q, annotations: {%s}}' | kubectl create -f -`, object, authority.Namespace, annotations)}
	}
	return nil
}

// sharedName returns the name of a Secret or an authority that both would have, or "".
func sharedName(authority *v1.CertificateAuthority, other *Entry) string {
	var theirs []string
	switch object := other.Object.(type) {
	case *v1.CertificateRequest:
		theirs = []string{"secret/" + string(object.Spec.SecretName)}
	case *v1.CertificateAuthority:
		theirs = namesOf(object)
	}
	for _, name := range namesOf(authority) {
		if slices.Contains(theirs, name) {
			return name
		}
	}
	return ""
}

func namesOf(authority *v1.CertificateAuthority) []string {
	names := []string{"certificateauthority/" + authority.Name, "secret/" + string(authority.Spec.SecretName)}
	if source := authority.Spec.Import; source != nil {
		names = append(names, "secret/"+string(source.SecretName))
	}
	return names
}

// grantAcross is for a request whose authority has left its namespace.
func (m *migration) grantAcross(c *certificate) {
	grant, err := c.leastGrant()
	if err != nil {
		secret := types.NamespacedName{Namespace: c.Namespace, Name: c.Spec.SecretName}
		delete(m.secrets, secret)
		delete(m.writers, secret)
		c.entry.leaveOut(err)
		return
	}
	c.grant = grant
}
