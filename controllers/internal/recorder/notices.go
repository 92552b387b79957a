package recorder

import (
	"context"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
)

// repeatAfter is a little less than the hour for which a cluster keeps an event.
const repeatAfter = 50 * time.Minute

// Notices tell of what is wrong with other people's objects, which have no status
// of ours to hold it. Each is said once, and again before the cluster forgets it.
type Notices struct {
	recorder *Recorder

	mu   sync.Mutex
	last map[dependants.ID]notice
}

type notice struct {
	event plan.Event
	at    time.Time
}

// NewNotices returns those of one controller.
func (r *Recorder) NewNotices() *Notices {
	return &Notices{recorder: r, last: map[dependants.ID]notice{}}
}

// Say returns when to call it again, if the event still holds by then. A zero event
// says that all is well, and returns zero.
func (n *Notices) Say(ctx context.Context, id dependants.ID, object *corev1.ObjectReference, e plan.Event, now time.Time) time.Time {
	if e.Reason == "" {
		n.Forget(id)
		return time.Time{}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if last := n.last[id]; last.event != e || !now.Before(last.at.Add(repeatAfter)) {
		n.last[id] = notice{e, now}
		n.recorder.Emit(ctx, id.Kind, object, e)
	}
	return n.last[id].at.Add(repeatAfter)
}

// Forget is for an object that is gone.
func (n *Notices) Forget(id dependants.ID) {
	n.mu.Lock()
	defer n.mu.Unlock()
	delete(n.last, id)
}
