package recorder

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
)

// repeatAfter is a little less than the hour for which a cluster keeps an event.
const repeatAfter = 50 * time.Minute

// Notices tell of what is wrong with other people's objects, which have no status
// of ours to hold it. Each notice is recorded once, and again before the cluster forgets it.
type Notices struct {
	recorder *Recorder

	mu sync.Mutex
	// said has, for each object, when each of its present notices was last recorded.
	said map[hierarchy.ID]map[plan.Event]time.Time
}

// A Notice is an event, and perhaps another object that it is about. Without that object, the
// client library folds events of one reason into the first one's text.
type Notice struct {
	plan.Event
	Related *corev1.ObjectReference
}

// NewNotices returns an empty set of notices, for one controller.
func (r *Recorder) NewNotices() *Notices {
	return &Notices{recorder: r, said: map[hierarchy.ID]map[plan.Event]time.Time{}}
}

// Say replaces an object's notices, and records each that is new or due to be repeated.
// It returns when the next repeat is due, or the zero time if there are no notices.
// One zero notice is the same as none.
func (n *Notices) Say(ctx context.Context, id hierarchy.ID, object *corev1.ObjectReference, now time.Time, notices ...Notice) time.Time {
	if len(notices) == 0 || notices[0].Reason == "" {
		n.Forget(id)
		return time.Time{}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	said := map[plan.Event]time.Time{}
	for _, notice := range notices {
		said[notice.Event] = n.said[id][notice.Event]
		if !now.Before(said[notice.Event].Add(repeatAfter)) {
			said[notice.Event] = now
			n.recorder.Notify(ctx, id.Kind, object, notice)
		}
	}
	n.said[id] = said
	return slices.MinFunc(slices.Collect(maps.Values(said)), time.Time.Compare).Add(repeatAfter)
}

// Forget drops the notices of an object that is gone.
func (n *Notices) Forget(id hierarchy.ID) {
	n.mu.Lock()
	defer n.mu.Unlock()
	delete(n.said, id)
}
