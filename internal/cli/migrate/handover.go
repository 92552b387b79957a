package migrate

import (
	"strings"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/managed"
)

// This file writes the commands that hand over the objects of a running cert-manager.

// command returns the one command that does something to an object: the verb, the arguments
// that name the object, and the rest. It returns none with [Options.Rewrite].
//
// The manual pipes the commands into a shell, so a name that would need quoting gets a
// note instead. An API server accepts no such name.
func (m *migration) command(e *Entry, verb, namespace, resource, name string, rest ...string) []string {
	if m.Rewrite {
		return nil
	}
	if validation.IsDNS1123Subdomain(name) != nil || namespace != "" && !isNamespace(namespace) {
		e.lose("%q is not the name of a %s, so there is no command for it", strings.TrimPrefix(namespace+"/"+name, "/"), resource)
		return nil
	}
	if namespace != "" {
		resource = "-n " + namespace + " " + resource
	}
	return []string{strings.Join(append([]string{"kubectl", verb, resource, name}, rest...), " ")}
}

func (m *migration) annotate(e *Entry, namespace, resource, name string, changes ...string) {
	e.Commands = append(e.Commands, m.command(e, "annotate --overwrite", namespace, resource, name, changes...)...)
}

// adopt records that one of Certwright's objects will write a Secret, and adds the command
// that hands the Secret to that object.
func (m *migration) adopt(e *Entry, secret types.NamespacedName, kind, name string) {
	m.writers[secret] = managed.Owner(kind, name)
	m.annotate(e, secret.Namespace, "secret", secret.Name, v1.AdoptAnnotation+"="+m.writers[secret])
}

// addEdits adds the command that makes a user's edits in a cluster. Only [Options.Rewrite]
// edits anything but annotations.
func (m *migration) addEdits(u user) {
	var changes []string
	for _, e := range u.entry.edits {
		changes = append(changes, e.key()+"-")
		for _, a := range e.with {
			changes = append(changes, a.key+"="+a.value)
		}
	}
	if changes != nil {
		gvk := u.GroupVersionKind()
		m.annotate(u.entry, u.namespace, strings.ToLower(gvk.Kind)+"."+gvk.Group, u.GetName(), changes...)
	}
}

// addRemovals adds the commands that delete each converted Certificate and Bundle before
// its Secrets are handed over. Any other way of deleting it may delete those Secrets too.
func (m *migration) addRemovals() {
	for _, c := range m.certificates {
		m.orphan(c.entry, c.Namespace, "certificates."+sourceGroup, c.Name)
	}
	for _, b := range m.bundles {
		m.orphan(b.entry, "", "bundles.trust."+sourceGroup, b.Name)
	}
}

func (m *migration) orphan(e *Entry, namespace, resource, name string) {
	if !e.stays {
		e.Commands = append(m.command(e, "delete --cascade=orphan --ignore-not-found", namespace, resource, name), e.Commands...)
	}
}
