package migrate

import (
	"fmt"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/plan/managed"
)

// An Entry is what became of one of cert-manager's objects, or of another that asks
// something of it.
type Entry struct {
	// Source names it, as in "Certificate shop/web".
	Source string
	// Object replaces it. It is nil if the source is left out or only edited, and
	// for one that needs no object of its own.
	Object manifest.Object
	// Commands hand over what a running cert-manager has. [Options.Rewrite] needs none.
	Commands []string
	// Notes name what differs, or was not carried over. They may quote the input.
	Notes []string
	// Incomplete is set if something was not carried over.
	Incomplete bool

	// stays is set if the source is still needed, and edits are what changes in it.
	stays bool
	edits []edit
	// unplaced is set if the source could name a namespace, and does not.
	unplaced bool
}

// note is for what has much the same effect as before, or needs a person's attention.
func (e *Entry) note(format string, args ...any) {
	e.Notes = append(e.Notes, fmt.Sprintf(format, args...))
}

// lose is for what has no equal.
func (e *Entry) lose(format string, args ...any) {
	e.note(format, args...)
	e.Incomplete = true
}

// leaveOut replaces the notes, which were about an object that there will not be.
func (e *Entry) leaveOut(why error) {
	*e = Entry{Source: e.Source, stays: true}
	e.lose("left out: %v", why)
}

// adopt adds the command that hands a Secret to one of our objects.
func (e *Entry) adopt(namespace, secret, kind, name string) {
	e.annotate(namespace, "secret", secret, v1.AdoptAnnotation+"="+managed.Owner(kind, name))
}

func (e *Entry) annotate(namespace, resource, name string, changes ...string) {
	if object, ok := e.address(namespace, resource, name); ok {
		e.Commands = append(e.Commands, fmt.Sprintf("kubectl annotate --overwrite %s %s", object, strings.Join(changes, " ")))
	}
}

// address returns the arguments by which a command names an object. The manual pipes
// commands into a shell, so it takes only names that need no quoting, as all are that
// an API server has taken.
func (e *Entry) address(namespace, resource, name string) (arguments string, ok bool) {
	if validation.IsDNS1123Subdomain(name) != nil || namespace != "" && !isNamespace(namespace) {
		e.lose("%q is not the name of a %s, so there is no command for it", strings.TrimPrefix(namespace+"/"+name, "/"), resource)
		return "", false
	}
	if namespace != "" {
		resource = "-n " + namespace + " " + resource
	}
	return resource + " " + name, true
}
