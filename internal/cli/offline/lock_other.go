//go:build !unix

package offline

import (
	"context"
	"errors"
	"os"
)

func lock(context.Context, *os.File, func()) error {
	return errors.New("keys are kept safe by Unix file modes and locks, which this system lacks; on Windows, use WSL")
}
