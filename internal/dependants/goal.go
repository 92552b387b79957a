package dependants

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// A Goal is what a phase of a rotation asks of an authority's dependants.
// Certificates are named by their fingerprints.
type Goal struct {
	// Authority is the one that rotates.
	Authority types.NamespacedName
	// Phase is Publishing, which is to trust Root; Reissuing, which is to chain
	// through Certificate; or Retiring, which is to trust Root no more.
	Phase v1.Phase
	// Certificate is the authority's new certificate, and Root its root.
	Certificate, Root string
}

// MetBy reports whether a dependant with that trust has done its part.
func (g Goal) MetBy(trust Trust) bool {
	switch g.Phase {
	case v1.Publishing:
		return slices.Contains(trust.Roots, g.Root)
	case v1.Retiring:
		return len(trust.Roots) > 0 && !slices.Contains(trust.Roots, g.Root)
	}
	return slices.Contains(trust.Chain, g.Certificate)
}

// Trust is the fingerprints of the CA certificates that a dependant relies on.
type Trust struct {
	// Roots are those in its ca.crt, and empty if they are not known.
	Roots []string
	// Chain holds those that stand behind its own certificate.
	Chain []string
}

// Progress counts dependants. Those that a rotation has gone on without are only
// in Total.
type Progress struct {
	Total, Moved, Waiting int
	// Elsewhere are held up by an authority in another namespace, which is in a
	// wait of its own. They are waited for, but not for as long as it likes.
	Elsewhere int
	// Propagation is the longest that one in the authority's namespace sets.
	Propagation time.Duration
	// PodsSpent is the most that one there has used of the timeout for pods.
	PodsSpent time.Duration
	// Trusting is the first that is waited for, if the goal is to drop a root.
	Trusting hierarchy.ID
}
