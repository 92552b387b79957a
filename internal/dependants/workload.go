package dependants

import (
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// The kinds in the ID of a [Workload].
const (
	KindDeployment  = "Deployment"
	KindStatefulSet = "StatefulSet"
	KindDaemonSet   = "DaemonSet"
	// KindPod is for the pods of a [Survey].
	KindPod = "Pod"
)

func isWorkload(kind string) bool {
	return slices.Contains([]string{KindDeployment, KindStatefulSet, KindDaemonSet, KindPod}, kind)
}

// A Workload is some pods that keep the files which they started with. It hangs below
// other dependants, or below an HMAC key, and holds whatever their Secrets once did.
type Workload struct {
	hierarchy.ID
	Uses []Use
	// Seen is when the files were looked at.
	Seen time.Time
	// Cause says why old pods are left, if that is known. Stuck is set if those pods
	// will stay until someone steps in.
	Cause string
	Stuck bool
}

// A Use is one Secret or trust copy that a workload's pods read.
type Use struct {
	// Owner is the request, authority, trust copies or HMAC key that the files belong to.
	Owner hierarchy.ID
	// Changed is when the files last changed.
	Changed time.Time
	// Oldest is zero if every pod has the present files. Otherwise it is the time up to
	// which the oldest pod is sure to have every change.
	Oldest time.Time
}

// hasSeen reports whether a workload's record takes in all that happened to some uses before a time.
func (w Workload) hasSeen(uses []Use, before time.Time) bool {
	isUnseen := func(use Use) bool {
		return !slices.ContainsFunc(w.Uses, func(seen Use) bool {
			return seen.Owner == use.Owner && (w.Seen.After(before) || seen.Changed.Equal(use.Changed))
		})
	}
	return !slices.ContainsFunc(uses, isUnseen)
}

// isBehind reports whether a workload has a pod from before a time. It does not hold a later
// change against a pod, so that a stream of renewals cannot keep a rotation from ending.
func (w Workload) isBehind(before time.Time, concerns func(hierarchy.ID) bool) bool {
	return slices.ContainsFunc(w.Uses, func(use Use) bool {
		return !use.Oldest.IsZero() && use.Oldest.Before(before) && concerns(use.Owner)
	})
}

// stuckOn returns the owners of the files that the workload cannot catch up with.
func (w Workload) stuckOn() []hierarchy.ID {
	var owners []hierarchy.ID
	for _, use := range w.Uses {
		if w.Stuck && !use.Oldest.IsZero() {
			owners = append(owners, use.Owner)
		}
	}
	return owners
}

func (w Workload) tellsTheSame(other Workload) bool {
	sameUse := func(a, b Use) bool {
		return a.Owner == b.Owner && a.Changed.Equal(b.Changed) && a.Oldest.Equal(b.Oldest)
	}
	return w.ID == other.ID && w.Cause == other.Cause && w.Stuck == other.Stuck && slices.EqualFunc(w.Uses, other.Uses, sameUse)
}

// RecordWorkload notes what has been seen of a labelled workload.
func (t *Tracker) RecordWorkload(w Workload) {
	t.mu.Lock()
	defer t.mu.Unlock()
	before := t.pods.workloads[w.ID]
	t.pods.workloads[w.ID] = w
	if !w.tellsTheSame(before) {
		t.pods.workloadChanged(w.ID, before, w)
	}
}

// ForgetWorkload notes that a workload is gone, or has lost its label.
func (t *Tracker) ForgetWorkload(id hierarchy.ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.pods.workloadChanged(id, t.pods.workloads[id], Workload{})
	delete(t.pods.workloads, id)
}

// LastWorkload returns a workload's latest record, and reports whether it has one.
func (t *Tracker) LastWorkload(id hierarchy.ID) (Workload, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	w, known := t.pods.workloads[id]
	return w, known
}

// workloadChanged notifies whoever waits for a workload, lists it, or should list it.
func (ps *pods) workloadChanged(id hierarchy.ID, before, after Workload) {
	ps.notifyAwaiting(id)
	for _, owner := range before.stuckOn() {
		ps.stuckUsers.remove(owner, id)
	}
	delay := notifyDelay(len(ps.workloads))
	for _, owner := range after.stuckOn() {
		ps.stuckUsers.add(owner, id)
		if owner.Kind == v1.KindHMACKey || owner.IsAuthority() {
			ps.notify(owner, delay)
		}
		if e := ps.entries[owner]; e != nil {
			ps.notifyAbove(e.Follows(), delay)
		}
	}
}
