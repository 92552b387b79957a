package controllers

import (
	"context"
	"time"

	ctrlsource "sigs.k8s.io/controller-runtime/pkg/source"
)

// onClockJump calls jumped when the wall clock has parted from the monotonic
// one, as after a suspend or a correction. Deadlines are on the first and the
// queue's timers on the second, so they must all be set again.
func onClockJump(now func() time.Time, jumped func(context.Context, queue)) ctrlsource.Source {
	const tolerance = 2 * time.Second
	return ctrlsource.Func(func(ctx context.Context, q queue) error {
		// Round(0) strips the monotonic reading, which Sub would otherwise prefer.
		wall, monotonic := now().Round(0), time.Now()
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
					wall, monotonic = now().Round(0), time.Now()
					jumped(ctx, q)
				}
			}
		}()
		return nil
	})
}
