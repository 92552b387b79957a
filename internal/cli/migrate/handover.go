package migrate

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/managed"
)

// This file writes the commands that hand over the objects of a running cert-manager.

// address returns the arguments by which a command names an object. It returns false if
// there is to be no command, as with [Options.Rewrite].
//
// The manual pipes the commands into a shell, so a name that would need quoting gets a
// note instead. An API server accepts no such name.
func (m *migration) address(e *Entry, namespace, resource, name string) (arguments string, ok bool) {
	if m.Rewrite {
		return "", false
	}
	if validation.IsDNS1123Subdomain(name) != nil || namespace != "" && !isNamespace(namespace) {
		e.lose("%q is not the name of a %s, so there is no command for it", strings.TrimPrefix(namespace+"/"+name, "/"), resource)
		return "", false
	}
	if namespace != "" {
		resource = "-n " + namespace + " " + resource
	}
	return resource + " " + name, true
}

func (m *migration) annotate(e *Entry, namespace, resource, name string, changes ...string) {
	if object, ok := m.address(e, namespace, resource, name); ok {
		e.Commands = append(e.Commands, fmt.Sprintf("kubectl annotate --overwrite %s %s", object, strings.Join(changes, " ")))
	}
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
	if e.stays {
		return
	}
	if object, ok := m.address(e, namespace, resource, name); ok {
		e.Commands = slices.Insert(e.Commands, 0, fmt.Sprintf("kubectl delete --cascade=orphan --ignore-not-found %s", object))
	}
}
