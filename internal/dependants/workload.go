package dependants

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// The kinds in the [ID] of a [Workload].
const (
	KindDeployment  = "Deployment"
	KindStatefulSet = "StatefulSet"
	KindDaemonSet   = "DaemonSet"
	// KindPod is for the pods of a [Census].
	KindPod = "Pod"
)

func isWorkload(kind string) bool {
	return slices.Contains([]string{KindDeployment, KindStatefulSet, KindDaemonSet, KindPod}, kind)
}

// A Workload is some pods that keep the files which they started with. It hangs
// below other dependants, or below an HMAC key, and holds whatever those once did.
type Workload struct {
	hierarchy.ID
	Uses []Use
	// Seen is when the files were looked at.
	Seen time.Time
	// Cause says why old pods are left, if that is known. Stuck is set if they
	// will stay until someone steps in.
	Cause string
	Stuck bool
}

// A Use is one Secret or trust copy of a workload's.
type Use struct {
	// Owner is the request, authority, trust copies or HMAC key that it is of.
	Owner hierarchy.ID
	// Changed is when its content last did.
	Changed time.Time
	// Oldest is zero if every pod has that content. Otherwise it is the time up to
	// which the oldest is sure to have every change.
	Oldest time.Time
}

// A Census is the pods around one rotation that nothing vouches for.
type Census struct {
	// Seen is the time up to which it takes every change into account.
	Seen time.Time
	// Workloads has one entry for all the pods of a controller, and Pods counts them all.
	Workloads []Workload
	Pods      int
	// Problem is why pods could not be listed.
	Problem string
}

// RecordWorkload notes what has been seen of a labelled workload.
func (t *Tracker) RecordWorkload(w Workload) {
	t.mu.Lock()
	defer t.mu.Unlock()
	before, known := t.workloads[w.ID]
	t.workloads[w.ID] = w
	if !known || !w.tellsTheSame(before) {
		t.workloadChanged(w.ID, before, w)
	}
}

// ForgetWorkload notes that a workload is gone, or has lost its label.
func (t *Tracker) ForgetWorkload(id hierarchy.ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	before := t.workloads[id]
	delete(t.workloads, id)
	t.workloadChanged(id, before, Workload{})
}

// LastWorkload returns a workload's latest record, and reports whether it has one.
func (t *Tracker) LastWorkload(id hierarchy.ID) (Workload, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	w, known := t.workloads[id]
	return w, known
}

// RecordCensus replaces the census of an authority or an HMAC key.
func (t *Tracker) RecordCensus(subject hierarchy.ID, c Census) {
	t.mu.Lock()
	defer t.mu.Unlock()
	before, known := t.censuses[subject]
	t.censuses[subject] = c
	wanted, awaited := t.censusAfter[subject]
	answers := awaited && c.Seen.After(wanted)
	if answers {
		delete(t.censusAfter, subject)
	}
	if answers || !known || c.Problem != before.Problem || c.Pods != before.Pods || !slices.EqualFunc(c.Workloads, before.Workloads, Workload.tellsTheSame) {
		t.notify(subject, 0)
	}
}

// LastCensus returns a subject's latest, and reports whether it has one.
func (t *Tracker) LastCensus(subject hierarchy.ID) (Census, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	c, known := t.censuses[subject]
	return c, known
}

// Unconfirmed returns status.rotation.unconfirmedPods, which is nil if there are none.
func (c Census) Unconfirmed() *v1.UnconfirmedPods {
	if c.Pods == 0 {
		return nil
	}
	unconfirmed := &v1.UnconfirmedPods{Count: int32(c.Pods)}
	for _, w := range c.Workloads[:min(len(c.Workloads), maxBlocked)] {
		b := AsBlocked(w.ID, w.Cause)
		unconfirmed.Pods = append(unconfirmed.Pods, v1.UnconfirmedPod{Namespace: b.Namespace, Name: b.Name, Message: b.Message})
	}
	return unconfirmed
}

// ForgetCensus is for a subject that needs none any more.
func (t *Tracker) ForgetCensus(subject hierarchy.ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.censuses, subject)
	delete(t.censusAfter, subject)
}

func (w Workload) tellsTheSame(other Workload) bool {
	sameUse := func(a, b Use) bool {
		return a.Owner == b.Owner && a.Changed.Equal(b.Changed) && a.Oldest.Equal(b.Oldest)
	}
	return w.ID == other.ID && w.Cause == other.Cause && w.Stuck == other.Stuck && slices.EqualFunc(w.Uses, other.Uses, sameUse)
}

// stuckOn returns the owners of the files that it cannot catch up with.
func (w Workload) stuckOn() []hierarchy.ID {
	var owners []hierarchy.ID
	for _, use := range w.Uses {
		if w.Stuck && !use.Oldest.IsZero() {
			owners = append(owners, use.Owner)
		}
	}
	return owners
}

// workloadChanged notifies whoever waits for a workload, lists it, or should.
func (t *Tracker) workloadChanged(id hierarchy.ID, before, after Workload) {
	t.notifyAwaiting(id)
	for _, owner := range before.stuckOn() {
		t.stuckUsers.remove(owner, id)
	}
	var authorities []types.NamespacedName
	for _, owner := range after.stuckOn() {
		t.stuckUsers.add(owner, id)
		if owner.Kind == v1.KindHMACKey {
			t.notify(owner, minNotifyDelay)
		}
		if owner.IsAuthority() {
			authorities = append(authorities, owner.Name)
		}
		if e := t.entries[owner]; e != nil {
			authorities = append(authorities, e.Follows()...)
		}
	}
	for authority := range t.above(authorities, hierarchy.Node.Follows) {
		t.notifyAuthority(authority, notifyDelay(len(t.workloads)))
	}
}
