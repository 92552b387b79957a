package dependants

import (
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

// A Survey lists the unconfirmed pods of one rotation: the pods that use its files, and
// that neither belong to a labelled workload nor say that they reload.
type Survey struct {
	// Seen is the time up to which the survey takes every change into account.
	Seen time.Time
	// Workloads has one entry for all the pods of a controller, and Pods counts them all.
	Workloads []Workload
	Pods      int
	// Problem says why pods could not be listed.
	Problem string
}

// Unconfirmed returns status.rotation.unconfirmedPods, which is nil if there are none.
func (s Survey) Unconfirmed() *v1.UnconfirmedPods {
	if s.Pods == 0 {
		return nil
	}
	unconfirmed := &v1.UnconfirmedPods{Count: int32(s.Pods)}
	for _, w := range s.Workloads[:min(len(s.Workloads), maxBlocked)] {
		b := AsBlocked(w.ID, w.Cause)
		unconfirmed.Pods = append(unconfirmed.Pods, v1.UnconfirmedPod{Namespace: b.Namespace, Name: b.Name, Message: b.Message})
	}
	return unconfirmed
}

// covers reports whether the survey can answer a goal.
func (s Survey) covers(goal PodGoal) bool { return s.Problem == "" && s.Seen.After(goal.Before) }

// RecordSurvey replaces the survey of an authority or an HMAC key.
func (t *Tracker) RecordSurvey(subject hierarchy.ID, s Survey) {
	t.mu.Lock()
	defer t.mu.Unlock()
	before, known := t.pods.surveys[subject]
	t.pods.surveys[subject] = s
	answersAGoal := slices.ContainsFunc(t.records.goals[subject].Pods, func(goal PodGoal) bool { return s.covers(goal) && !before.covers(goal) })
	if answersAGoal || !known || s.Problem != before.Problem || s.Pods != before.Pods || !slices.EqualFunc(s.Workloads, before.Workloads, Workload.tellsTheSame) {
		t.records.notify(subject, 0)
	}
}

// LastSurvey returns a subject's latest survey, and reports whether it has one.
func (t *Tracker) LastSurvey(subject hierarchy.ID) (Survey, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s, known := t.pods.surveys[subject]
	return s, known
}

// ForgetSurvey drops the survey of a subject that needs none any more.
func (t *Tracker) ForgetSurvey(subject hierarchy.ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.pods.surveys, subject)
}

// Holders returns the owners of the files that hold the keys or roots of an authority or an HMAC key.
func (t *Tracker) Holders(subject hierarchy.ID) map[hierarchy.ID]bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	holds := t.pods.holds(subject)
	holders := map[hierarchy.ID]bool{subject: true}
	for id, e := range t.records.entries {
		if _, isBundle := e.Dependant.(Bundle); !isBundle && holds(id) {
			holders[id] = true
		}
	}
	return holders
}
