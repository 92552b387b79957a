package status

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/cli/describe"
	"certwright.io/certwright/internal/hierarchy"
)

// drawTree returns a table that shows every entry once, and then a summary.
func drawTree(entries []*entry, now time.Time) string {
	if len(entries) == 0 {
		return "No authorities, requests or HMAC keys were found.\n"
	}
	t := &table{now: now, rows: []row{{cells: []string{"NAME", "KIND", "STATUS", "EXPIRES", "RENEWS"}}}}
	for _, e := range arrange(entries) {
		t.add(e, "", "")
	}
	return t.String() + "\n" + summarise(entries) + "\n"
}

// arrange makes each entry a child of its issuer, and returns the entries that start a
// tree. Siblings keep their order.
func arrange(entries []*entry) (tops []*entry) {
	byID := map[hierarchy.ID]*entry{}
	for _, e := range entries {
		byID[e.ID] = e
	}
	above := func(name types.NamespacedName) []types.NamespacedName {
		if authority := byID[hierarchy.AuthorityID(name)]; authority != nil {
			return []types.NamespacedName{authority.issuer}
		}
		return nil
	}
	for _, e := range entries {
		switch issuer := byID[hierarchy.AuthorityID(e.issuer)]; {
		case e.IssuerRef == nil:
		case issuer == nil:
			e.note("issuer: %s, which is not in this listing", e.issuer)
		case e.ID.IsAuthority() && hierarchy.Walk([]types.NamespacedName{e.issuer}, above)[e.ID.Name]:
			// Cutting the circle here leaves the rest of it a plain branch.
			e.note("issuer: %s, in a circle", e.issuer)
			e.issuer = types.NamespacedName{}
		default:
			issuer.children = append(issuer.children, e)
			continue
		}
		tops = append(tops, e)
	}
	return tops
}

func summarise(entries []*entry) string {
	ready, atRisk := 0, 0
	for _, e := range entries {
		if e.state == StateReady {
			ready++
		}
		if e.isAtRisk() {
			atRisk++
		}
	}
	summary := fmt.Sprintf("%d of %d ready", ready, len(entries))
	if atRisk > 0 {
		summary += fmt.Sprintf("; %d with pods or dependants that may fail", atRisk)
	}
	return summary
}

// A table is the entries, laid out below their issuers.
type table struct {
	now  time.Time
	rows []row
}

// A row is a line of the table, and the lines of free text below it.
type row struct{ cells, notes []string }

// add appends the rows of an entry and its descendants. It draws branch before the
// entry's name, and trunk before every line below that.
func (t *table) add(e *entry, branch, trunk string) {
	r := row{cells: slices.Insert(e.cells(t.now), 0, branch+e.ID.Name.String())}
	margin := "    "
	if len(e.children) > 0 {
		margin = "│   "
	}
	// Whoever may write an object chooses much of this text.
	for i, cell := range r.cells {
		r.cells[i] = describe.Printable(cell)
	}
	for _, note := range e.notes {
		r.notes = append(r.notes, trunk+margin+describe.Printable(note)+"\n")
	}
	t.rows = append(t.rows, r)
	for i, child := range e.children {
		if i < len(e.children)-1 {
			t.add(child, trunk+"├─ ", trunk+"│  ")
		} else {
			t.add(child, trunk+"└─ ", trunk+"   ")
		}
	}
}

// String aligns the rows first and adds the notes afterwards, because tabwriter would
// start new columns after each note.
func (t *table) String() string {
	var aligned, text strings.Builder
	columns := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, r := range t.rows {
		fmt.Fprintln(columns, strings.Join(r.cells, "\t"))
	}
	columns.Flush()
	for i, line := range slices.Collect(strings.Lines(aligned.String())) {
		text.WriteString(line + strings.Join(t.rows[i].notes, ""))
	}
	return text.String()
}
