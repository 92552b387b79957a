package migrate

import (
	"fmt"

	"certwright.io/certwright/internal/resource"
)

// An Entry says what became of one object of the input, which is called its source.
type Entry struct {
	// Source names the source, as in "Certificate shop/web".
	Source string
	// Object replaces the source. It is nil if the source is left out, is only edited, or
	// needs no object of its own.
	Object resource.Object
	// Commands hand the source over from a running cert-manager. [Options.Rewrite] needs none.
	Commands []string
	// Notes name what differs, or was not carried over. They may quote the input.
	Notes []string
	// Incomplete is set if something was not carried over.
	Incomplete bool

	// stays is set if the source is still needed, and edits are the changes to make in it.
	stays bool
	edits []edit
	// unplaced is set if the source could name a namespace, and does not.
	unplaced bool
}

// note records a difference that has little effect, or a matter that needs a person's attention.
func (e *Entry) note(format string, args ...any) {
	e.Notes = append(e.Notes, fmt.Sprintf(format, args...))
}

// lose records that something has no equivalent in Certwright, and makes the entry incomplete.
func (e *Entry) lose(format string, args ...any) {
	e.note(format, args...)
	e.Incomplete = true
}

// leaveOut leaves the source with cert-manager. It drops the earlier notes, which were
// about a replacement that will not exist.
func (e *Entry) leaveOut(why error) {
	*e = Entry{Source: e.Source, stays: true}
	e.lose("left out: %v", why)
}
