package workload

import (
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
)

// These are the reasons of events on a workload.
const (
	eventRestarted = "Restarted"
	eventStuck     = "NotRestarted"
)

// Cluster is what a restart reads and writes. A [*plan.Problem] is a refusal that
// another attempt would meet too. Any other error abandons the attempt.
type Cluster interface {
	// Files is a [Finder].
	Files(use Use) (Files, bool, error)
	// EachPod visits the pods that a workload's selector matches.
	EachPod(w *Workload, visit func(*corev1.Pod)) error
	// Mark sets [RestartedAnnotation] on a workload's template. It fails if the workload
	// has changed since it was read.
	Mark(w *Workload, value string) error
}

// A Restarter rolls labelled workloads, and tells the tracker how far each rollout has come.
type Restarter struct {
	tracker *dependants.Tracker
	places  *places
}

// NewRestarter returns a Restarter that rolls at most limit workloads at once. It calls
// enqueue when a waiting workload's turn has come.
func NewRestarter(tracker *dependants.Tracker, limit int, enqueue func(hierarchy.ID)) *Restarter {
	return &Restarter{tracker: tracker, places: newPlaces(limit, enqueue)}
}

// Resume counts a workload against the limit if an earlier leader left it rolling.
// Call it for every workload, before the first call of [Restarter.Attempt].
func (r *Restarter) Resume(w *Workload, now time.Time) {
	if began := markIn(w.mark, now); w.AsksForRestarts() && !w.rolledOut && now.Before(began.Add(placeTime)) {
		r.places.resume(w.ID(), began)
	}
}

// Forget drops all that is known of a workload that is gone, or has lost its label.
func (r *Restarter) Forget(id hierarchy.ID, now time.Time) {
	r.places.leave(id, now)
	r.tracker.ForgetWorkload(id)
}

// An Outcome is what came of an attempt.
type Outcome struct {
	// Restart is the event for a restart that this attempt began. Warning says what is
	// wrong, and every attempt returns it until that is mended. Either may be zero.
	Restart, Warning plan.Event
	// RequeueAt is when to look again, since pods are not watched. Zero is never.
	RequeueAt time.Time
}

// Attempt restarts a workload if it has pods that are older than its files, and if
// the workload's turn has come.
func (r *Restarter) Attempt(w *Workload, cluster Cluster, now time.Time) (Outcome, error) {
	if !w.AsksForRestarts() {
		r.Forget(w.ID(), now)
		return Outcome{Warning: warnOfLabel(w)}, nil
	}
	files, err := w.files(cluster.Files)
	if err != nil {
		return Outcome{}, err
	}
	var changed, settled time.Time
	for _, f := range files {
		changed = plan.Later(changed, f.lastChange())
		settled = plan.Later(settled, f.settled())
	}
	record := w.record(files)
	record.Seen = now

	switch {
	case changed.After(now.Add(clockTolerance)):
		return r.giveUp(w, record, fmt.Sprintf("its files are dated %s, which is yet to come; check the clocks, and the annotation %s", plan.Timestamp(changed), managed.ChangedAnnotation), settled), nil
	case now.Before(settled):
		// This wait also merges changes that come together into one restart.
		return Outcome{RequeueAt: settled}, nil
	case r.isKnownToBeCurrent(w, record, files):
		r.places.leave(w.ID(), now)
		r.tracker.RecordWorkload(record)
		return Outcome{}, nil
	}

	look := &rollout{workload: w, files: files, now: now, uses: record.Uses, moved: markIn(w.mark, now)}
	err = cluster.EachPod(w, look.add)
	if problem, refused := errors.AsType[*plan.Problem](err); refused {
		return r.giveUp(w, record, problem.Message, NextLook(settled, now)), nil
	}
	if err != nil {
		return Outcome{}, err
	}
	outcome, err := r.advance(look, &record, cluster, NextLook(settled, now))
	if err == nil {
		r.tracker.RecordWorkload(record)
	}
	return outcome, err
}

// isKnownToBeCurrent reports whether a workload surely has no old pod, without listing
// its pods. So pods are listed only around a change.
func (r *Restarter) isKnownToBeCurrent(w *Workload, record dependants.Workload, files []Files) bool {
	last, known := r.tracker.LastWorkload(w.ID())
	hasOldPod := slices.ContainsFunc(last.Uses, func(use dependants.Use) bool { return !use.Oldest.IsZero() })
	switch {
	case hasOldPod:
		return false
	case len(record.Uses) == 0, known && slices.Equal(last.Uses, record.Uses):
		return true
	}
	mayNeedRestart := func(f Files) bool {
		// A workload's age says nothing once the files have changed, since it may have adopted older pods.
		isYounger := f.changed.IsZero() && !w.CreationTimestamp.Time.Before(f.settled())
		return !isYounger && markIn(w.mark, record.Seen).Before(f.settled())
	}
	return w.rolledOut && !slices.ContainsFunc(files, mayNeedRestart)
}

// advance takes a rollout a step further, and says in the record what holds it up.
func (r *Restarter) advance(look *rollout, record *dependants.Workload, cluster Cluster, again time.Time) (Outcome, error) {
	w, now := look.workload, look.now
	if look.oldPods == 0 {
		r.places.leave(w.ID(), now)
		return Outcome{}, nil
	}
	outcome := Outcome{RequeueAt: again}
	files, due := look.needsRestart()
	switch {
	case !due, look.mustEndFirst(), w.Obstacle != "" && !w.partlyRolls:
		record.Cause, record.Stuck = look.cause()
	case !r.places.take(w.ID(), now):
		record.Cause = "it awaits its turn, under --max-restarts"
		return Outcome{RequeueAt: now.Add(longestPause)}, nil
	default:
		err := cluster.Mark(w, plan.Timestamp(now))
		problem, refused := errors.AsType[*plan.Problem](err)
		switch {
		case refused:
			record.Cause, record.Stuck = problem.Message, true
		case err != nil:
			return Outcome{}, err
		default:
			outcome.Restart = plan.Event{Reason: eventRestarted, Message: fmt.Sprintf("Restarting its pods, since %s changed at %s", describeRef(files.Ref), plan.Timestamp(files.lastChange()))}
		}
	}

	if record.Stuck {
		outcome.Warning = stuckWarning(record.Cause)
	}
	// The pods above a StatefulSet's partition still roll, so it keeps its place.
	if record.Stuck && !w.partlyRolls {
		r.places.leave(w.ID(), now)
	} else if end := r.places.keep(w.ID(), now); !end.IsZero() && end.Before(again) {
		outcome.RequeueAt = end
	}
	return outcome, nil
}

// giveUp records a workload as stuck when nothing can be known of its pods. All of them
// then count as old.
func (r *Restarter) giveUp(w *Workload, record dependants.Workload, cause string, again time.Time) Outcome {
	for i := range record.Uses {
		record.Uses[i].Oldest = w.CreationTimestamp.Add(-Settle)
	}
	record.Cause, record.Stuck = cause, true
	r.places.leave(w.ID(), record.Seen)
	r.tracker.RecordWorkload(record)
	return Outcome{Warning: stuckWarning(cause), RequeueAt: again}
}

func stuckWarning(cause string) plan.Event {
	return plan.Event{Reason: eventStuck, Message: "Its pods have old certificates or keys, but " + cause, Warning: true}
}

func warnOfLabel(w *Workload) plan.Event {
	if w.label == labelOff || w.DeletionTimestamp != nil {
		return plan.Event{}
	}
	message := fmt.Sprintf("metadata.labels[%s]: %q means nothing, so it is not restarted; write %q, %q or %q", v1.RestartLabel, w.label, labelOn, labelCRL, labelOff)
	return plan.Event{Reason: v1.ReasonInvalidSpec, Message: message, Warning: true}
}

// The pause between two looks at pods grows with the time since the change.
const (
	shortestPause = 2 * time.Second
	longestPause  = 5 * time.Minute
)

// NextLook returns when to list pods again, in a wait that began at since.
func NextLook(since, now time.Time) time.Time {
	return now.Add(min(max(now.Sub(since)/10, shortestPause), longestPause))
}
