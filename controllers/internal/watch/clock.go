package watch

import (
	"context"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
	ctrlsource "sigs.k8s.io/controller-runtime/pkg/source"

	"certwright.io/certwright/controllers/internal/queue"
)

// OnClockJump calls jumped when the wall clock has moved against the monotonic clock, as
// after a suspend or a correction. Deadlines are wall-clock times and the queue's timers
// are monotonic, so every timer must then be set again.
func OnClockJump(now func() time.Time, jumped func(queue.Queue)) ctrlsource.Source {
	const tolerance = 2 * time.Second
	return ctrlsource.Func(func(ctx context.Context, raw queue.Raw) error {
		// Round(0) strips the monotonic reading, which Sub would otherwise prefer.
		wall := now().Round(0)
		monotonic := time.Now()
		go wait.UntilWithContext(ctx, func(context.Context) {
			if drift := now().Round(0).Sub(wall) - time.Since(monotonic); drift.Abs() > tolerance {
				wall = now().Round(0)
				monotonic = time.Now()
				jumped(queue.From(raw))
			}
		}, time.Second)
		return nil
	})
}
