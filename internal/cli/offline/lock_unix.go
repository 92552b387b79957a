//go:build unix

package offline

import (
	"context"
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// lock holds dir until it is closed or the process dies. It polls, because a
// blocking flock cannot be cancelled.
func lock(ctx context.Context, dir *os.File, waiting func()) error {
	for first := true; ; first = false {
		if err := unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB); !errors.Is(err, unix.EWOULDBLOCK) {
			return err
		}
		if first && waiting != nil {
			waiting()
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(50 * time.Millisecond):
		}
	}
}
