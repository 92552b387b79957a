package watch

import (
	"context"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	ctrlsource "sigs.k8s.io/controller-runtime/pkg/source"

	"certwright.io/certwright/controllers/internal/queue"
)

// A Resync has controllers reconcile all their objects again, after a change that no event
// describes: a permission was granted or lost, a watch missed events, or the clock jumped.
type Resync struct{ listeners listeners[func()] }

// Now has each controller that has started queue all its objects.
func (r *Resync) Now() {
	for _, queueAll := range r.listeners.list() {
		queueAll()
	}
}

// Source returns the source of one controller.
func (r *Resync) Source(queueAll func(queue.Queue)) ctrlsource.Source {
	return ctrlsource.Func(func(_ context.Context, raw queue.Raw) error {
		r.listeners.add(func() { queueAll(queue.From(raw)) })
		return nil
	})
}

// OnClockJump resyncs when the wall clock has moved against the monotonic clock, as after a
// suspend or a correction. Deadlines are wall-clock times and the queue's timers are
// monotonic, so every timer must then be set again.
func (r *Resync) OnClockJump(now func() time.Time) manager.RunnableFunc {
	const tolerance = 2 * time.Second
	// Round(0) strips the monotonic reading, which Sub would otherwise prefer.
	wall := now().Round(0)
	monotonic := time.Now()
	return func(ctx context.Context) error {
		wait.UntilWithContext(ctx, func(context.Context) {
			if drift := now().Round(0).Sub(wall) - time.Since(monotonic); drift.Abs() > tolerance {
				wall = now().Round(0)
				monotonic = time.Now()
				r.Now()
			}
		}, time.Second)
		return nil
	}
}
