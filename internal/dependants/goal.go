package dependants

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// A Goal is what a phase of a rotation asks of an authority's dependants. Publishing
// asks them to trust Root, Reissuing to chain through Certificate, and Retiring to
// trust Root no more.
type Goal struct {
	hierarchy.Change
	// Certificate is the fingerprint of the authority's new certificate, and Root that of a root.
	Certificate, Root string
}

// NewGoal returns the goal of one phase of an authority's rotation.
func NewGoal(authority types.NamespacedName, phase v1.Phase, certificate, root string) Goal {
	return Goal{hierarchy.Change{Authority: authority, Phase: phase}, certificate, root}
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

// rootOnly returns the goal as it applies across a trust link, which no CRL crosses.
func (g Goal) rootOnly() Goal {
	g.Certificate = ""
	return g
}

// Trust is the fingerprints of the CA certificates that a dependant relies on.
type Trust struct {
	// Roots are the roots in its ca.crt, and empty if they are not known.
	Roots []string
	// Chain has the certificates above its own.
	Chain []string
}

// Progress counts the dependants of a [Goal]. A dependant that the rotation has gone on
// without is only in Total.
type Progress struct {
	Total, Moved, Waiting int
	// Elsewhere counts the dependants that are held up by an authority in another
	// namespace, which is in a wait of its own. They are waited for only so long.
	Elsewhere int
	// Propagation is the longest that a dependant in the authority's namespace sets.
	Propagation time.Duration
	// PodsSpent is the most that a dependant in that namespace has used of the timeout for pods.
	PodsSpent time.Duration
	// Trusting is the first dependant that is waited for, if the goal is to drop a root.
	Trusting hierarchy.ID
}

// A PodGoal asks that no pod be left from before some time.
type PodGoal struct {
	// Of is the goal that the authority's other dependants have met: only the pods that
	// use their files count. If it is zero, every pod that holds the rotating keys counts.
	Of Goal
	// Owner is the HMAC key that workloads know the Secret by. While the key is being
	// renamed, that is its old name. It is zero for an authority.
	Owner hierarchy.ID
	// OnlyCopies is set if the goal Of has changed nothing but trust copies.
	OnlyCopies bool
	// Before is a time, in UTC, by which the files had all been written.
	Before time.Time
	// All takes in the pods of the [Survey], beside those of labelled workloads.
	All bool
	// GivenUp is set once the rotation has gone on, and only lists the pods.
	GivenUp bool
}

// PodProgress counts the workloads of a [PodGoal].
type PodProgress struct {
	// Total counts the workloads that could hold the rotation up, and Behind those that do.
	Total, Behind int
	// First names a workload that is behind, with the cause if that is known. It has no
	// kind if nothing is known of any yet.
	First v1.BlockedDependant
}

// Goals are all that one decision on an authority or an HMAC key waits for.
type Goals struct {
	Dependants []Goal
	Pods       []PodGoal
}

// Counts are the tracker's answers at one moment. A decision reads them, and nothing
// else of the tracker.
type Counts struct {
	Dependants map[Goal]Progress
	Pods       map[PodGoal]PodProgress
}
