package status

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/describe"
)

// A tree is entries laid out under their issuers.
type tree struct {
	now      time.Time
	children map[string][]*entry
	rows     []treeRow
}

// A treeRow is a line of the table, and the lines of free text below it.
type treeRow struct{ cells, notes []string }

// drawTree shows every entry once, in the order given among its siblings.
func drawTree(entries []*entry, now time.Time) string {
	if len(entries) == 0 {
		return "No authorities, requests or HMAC keys were found.\n"
	}
	authorities := map[string]*entry{}
	for _, e := range entries {
		if e.kind == v1.KindCertificateAuthority {
			authorities[e.name] = e
		}
	}
	t := &tree{now: now, children: map[string][]*entry{}, rows: []treeRow{{cells: []string{"NAME", "KIND", "STATUS", "EXPIRES", "RENEWS"}}}}
	var tops []*entry
	ready, atRisk := 0, 0
	for _, e := range entries {
		e.expire(now)
		if e.state == stateReady {
			ready++
		}
		if e.atRisk {
			atRisk++
		}
		switch {
		case e.issuer == "":
		case authorities[e.issuer] == nil:
			e.note("issuer: %s, which is not in this listing", e.issuer)
		case isOwnAncestor(e, authorities):
			// Cutting the circle here leaves the rest of it a plain branch.
			e.note("issuer: %s, in a circle", e.issuer)
			e.issuer = ""
		default:
			t.children[e.issuer] = append(t.children[e.issuer], e)
			continue
		}
		tops = append(tops, e)
	}
	for _, e := range tops {
		t.add(e, "", "")
	}
	summary := fmt.Sprintf("%d of %d ready", ready, len(entries))
	if atRisk > 0 {
		summary += fmt.Sprintf("; %d with pods or dependants that may fail", atRisk)
	}
	return t.String() + "\n" + summary + "\n"
}

func isOwnAncestor(e *entry, authorities map[string]*entry) bool {
	above := authorities[e.issuer]
	// The bound is for an entry that hangs below a circle of others.
	for steps := 0; above != nil && above != e && steps < len(authorities); steps++ {
		above = authorities[above.issuer]
	}
	return above == e
}

// add puts branch before the entry's name, and trunk before all that is below it.
func (t *tree) add(e *entry, branch, trunk string) {
	var children []*entry
	if e.kind == v1.KindCertificateAuthority {
		children = t.children[e.name]
	}
	row := treeRow{cells: slices.Insert(e.cells(t.now), 0, branch+e.name)}
	margin := "    "
	if len(children) > 0 {
		margin = "│   "
	}
	// Whoever may write an object chooses much of this text.
	for i, cell := range row.cells {
		row.cells[i] = describe.Printable(cell)
	}
	for _, note := range e.notes {
		row.notes = append(row.notes, trunk+margin+describe.Printable(note))
	}
	t.rows = append(t.rows, row)
	for i, child := range children {
		if i < len(children)-1 {
			t.add(child, trunk+"├─ ", trunk+"│  ")
		} else {
			t.add(child, trunk+"└─ ", trunk+"   ")
		}
	}
}

// String aligns the columns across the notes, which text/tabwriter would not.
func (t *tree) String() string {
	widths := make([]int, len(t.rows[0].cells))
	for _, row := range t.rows {
		for i, cell := range row.cells {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	widths[len(widths)-1] = 0
	var text strings.Builder
	for _, row := range t.rows {
		padded := make([]string, len(widths))
		for i, cell := range row.cells {
			padded[i] = fmt.Sprintf("%-*s", widths[i], cell)
		}
		fmt.Fprintln(&text, strings.Join(padded, "  "))
		for _, note := range row.notes {
			fmt.Fprintln(&text, note)
		}
	}
	return text.String()
}
