package dependants

import (
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

// A Goal is what a phase of a rotation asks of an authority's dependants.
// Certificates are named by their fingerprints.
type Goal struct {
	// Authority is the one that rotates.
	Authority types.NamespacedName
	// Phase is Publishing, which is to trust Root, or Reissuing, which is to
	// chain through Certificate.
	Phase v1.Phase
	// Certificate is the authority's new certificate, and Root its root.
	Certificate, Root string
}

// MetBy reports whether a dependant with that trust has done its part.
func (g Goal) MetBy(trust Trust) bool {
	if g.Phase == v1.Publishing {
		return slices.Contains(trust.Roots, g.Root)
	}
	return slices.Contains(trust.Chain, g.Certificate)
}

// Trust is the fingerprints of the CA certificates that a dependant relies on.
type Trust struct {
	// Roots are those in its ca.crt.
	Roots []string
	// Chain holds those that stand behind its own certificate.
	Chain []string
}

// Progress counts dependants. Those that a rotation has gone on without are in
// neither Moved nor Waiting.
type Progress struct{ Total, Moved, Waiting int }
