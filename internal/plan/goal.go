package plan

import (
	"slices"

	v1 "certwright.io/certwright/api/v1"
)

// A Goal is what a phase of a rotation asks of an authority's dependants.
// Certificates are named by their fingerprints.
type Goal struct {
	// Phase is Publishing, which is to trust Root, or Reissuing, which is to
	// chain through Certificate.
	Phase v1.Phase
	// Certificate is the authority's new certificate, and Root its root.
	Certificate, Root string
}

// Progress counts dependants. Those that are blocked are in neither Moved nor
// Waiting.
type Progress struct{ Total, Moved, Waiting int }

// A Standing is what a Secret holds, or what an authority offers to it.
type Standing struct {
	// Roots are the certificates of ca.crt.
	Roots []string
	// Chain holds the authority certificates that stand behind the Secret.
	Chain []string
}

// MetBy reports whether a dependant with that standing has done its part.
func (g Goal) MetBy(s Standing) bool {
	if g.Phase == v1.Publishing {
		return slices.Contains(s.Roots, g.Root)
	}
	return slices.Contains(s.Chain, g.Certificate)
}

// A Position is a dependant's standing after a decision.
type Position struct {
	Standing
	// Idle is set when there is no certificate, and so nothing to move.
	Idle bool
	// Busy is set while an authority is on its way through a wait of its own.
	Busy bool
}
