package watch

import (
	"context"
	"time"

	ctrlsource "sigs.k8s.io/controller-runtime/pkg/source"

	"certwright.io/certwright/controllers/internal/queue"
)

// OnClockJump calls jumped when the wall clock has parted from the monotonic
// one, as after a suspend or a correction. Deadlines are on the first and the
// queue's timers on the second, so they must all be set again.
func OnClockJump(now func() time.Time, jumped func(queue.Queue)) ctrlsource.Source {
	const tolerance = 2 * time.Second
	return ctrlsource.Func(func(ctx context.Context, raw queue.Raw) error {
		// Round(0) strips the monotonic reading, which Sub would otherwise prefer.
		wall := now().Round(0)
		monotonic := time.Now()
		go func() {
			ticker := time.NewTicker(time.Second)
			defer ticker.Stop()
			for {
				select {
				case <-ctx.Done():
					return
				case <-ticker.C:
				}
				if drift := now().Round(0).Sub(wall) - time.Since(monotonic); drift.Abs() > tolerance {
					wall = now().Round(0)
					monotonic = time.Now()
					jumped(queue.From(raw))
				}
			}
		}()
		return nil
	})
}
