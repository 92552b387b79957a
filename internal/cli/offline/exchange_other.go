//go:build !linux

package offline

import (
	"errors"
	"os"
)

func exchange(*os.Root, string, string, string) error { return errors.ErrUnsupported }
