package rotation

import (
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
)

// Input is all that a rotation reads beside the keyring.
type Input struct {
	Authority types.NamespacedName
	Now       time.Time
	Timing    Timing
	// DistributesCRLs is set if trust copies carry the authority's CRLs.
	// CRLPropagation is then how long a new key's must be known before it signs.
	DistributesCRLs bool
	CRLPropagation  time.Duration
	// IssuerRoots are the roots that the next generation's issuer may sign under.
	IssuerRoots []string
	// IssuerPods applies to a rotation that follows the issuer's.
	IssuerPods IssuerPods
	// Last is status.rotation as it was. It may be nil.
	Last *v1.RotationStatus
	// Report also has the counts of the dependants and of their pods.
	Report *plan.Report
}

// IssuerPods has the shortest timeout for pods among an authority and the authorities above it,
// and how much of that timeout its issuer's rotation has spent.
type IssuerPods struct{ Timeout, Spent time.Duration }

// isUnusable reports whether a generation cannot sign anything that verifies.
func (in Input) isUnusable(g *keyring.Generation) bool {
	return !g.HasKey() || g.Superseded || g.WhyNot() != nil || !in.Now.Before(g.NotAfter())
}

type dependantCount struct {
	moved, total int32
	// complete is set when no dependant is left to wait for. elsewhere is set if an
	// authority in another namespace is still in a wait of its own.
	complete, elsewhere bool
	// propagation is the longest that a dependant is entitled to.
	propagation time.Duration
	// podsSpent is as in a [dependants.Progress].
	podsSpent time.Duration
}

// count asks how far the dependants are. If the Secret has recorded that the
// wait for them is over, only the numbers are of interest.
func (in Input) count(goal dependants.Goal, recorded bool) dependantCount {
	progress := in.Report.Progress(goal)
	count := dependantCount{
		moved: int32(progress.Moved), total: int32(progress.Total), propagation: progress.Propagation, podsSpent: progress.PodsSpent,
		complete: recorded || progress.Waiting == 0, elsewhere: progress.Elsewhere > 0,
	}
	if recorded && progress.Waiting > 0 && in.Last != nil {
		// They are being counted again after a restart.
		count.moved, count.total = in.Last.Moved, in.Last.Dependants
	}
	return count
}

// waitFor returns the status of a wait that some event will end.
func waitFor(status v1.RotationStatus, what string) v1.RotationStatus {
	status.WaitingFor = what
	return status
}

// waitUntil returns the status of a wait that ends at some time, and asks for a reconcile then.
func (in Input) waitUntil(status v1.RotationStatus, what string, end time.Time) v1.RotationStatus {
	in.Report.RequeueAt(end)
	status.Until = plan.StatusTime(end)
	return waitFor(status, what)
}
