package rotation

import (
	"fmt"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
)

// FollowEmergency says what still relies on keys that left in an emergency, and
// ends that once nothing does which can be written. It holds nothing back: the
// keys are gone already. The status has no phase if there is no emergency.
func FollowEmergency(ring keyring.Keyring, in Input) (keyring.Keyring, v1.RotationStatus) {
	if ring.Emergency == nil || ring.Active == nil {
		return ring, v1.RotationStatus{}
	}
	status := v1.RotationStatus{Phase: v1.Reissuing, RetiringKeys: int32(len(ring.Retiring))}
	// These goals are set before the write that drops the roots, since some dependants cut
	// their ties to the authority when they see that write.
	for _, root := range ring.Emergency.Roots {
		progress := in.Report.Progress(dependants.NewGoal(in.Authority, v1.Retiring, "", root))
		if progress.Waiting > 0 && status.WaitingFor == "" {
			status.Moved, status.Dependants = int32(progress.Moved), int32(progress.Total)
			status.WaitingFor = whoTrusts(progress) + " to stop trusting the old root"
		}
	}
	var reissued dependantCount
	if !ring.Emergency.Unsaved && !ring.Active.Unsaved {
		reissued = in.count(reissuingGoal(ring, in), false)
	}
	switch {
	case status.WaitingFor != "":
		return ring, status
	case !reissued.complete:
		status.Moved, status.Dependants = reissued.moved, reissued.total
		return ring, waitFor(status, dependantsToBeReissued)
	}
	in.Report.Event(plan.EventRetired, "Nothing that can be written relies on the old keys any more; status.blocked lists what cannot")
	ring.Emergency = nil
	return ring, v1.RotationStatus{}
}

func whoTrusts(progress dependants.Progress) string {
	first := progress.Trusting.String()
	if progress.Waiting == 1 {
		return first
	}
	return fmt.Sprintf("%s and %d more", first, progress.Waiting-1)
}
