package migrate

import (
	"fmt"
	"slices"
)

// addRemovals has each Certificate and Bundle that is carried over deleted before its
// Secrets are handed over. Any other way of deleting it may take those along.
func (m *migration) addRemovals() {
	for _, c := range m.certificates {
		c.entry.orphan(c.Namespace, "certificates."+sourceGroup, c.Name)
	}
	for _, b := range m.bundles {
		b.entry.orphan("", "bundles.trust."+sourceGroup, b.Name)
	}
}

func (e *Entry) orphan(namespace, resource, name string) {
	if e.stays {
		return
	}
	if object, ok := e.address(namespace, resource, name); ok {
		e.Commands = slices.Insert(e.Commands, 0, fmt.Sprintf("kubectl delete --cascade=orphan --ignore-not-found %s", object))
	}
}
