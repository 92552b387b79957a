package offline

import (
	"os"

	"golang.org/x/sys/unix"
)

// exchange swaps two paths below dir in one step, if the file system can.
func exchange(root *os.Root, dir, a, b string) error {
	f, err := root.Open(dir)
	if err != nil {
		return err
	}
	defer f.Close()
	return unix.Renameat2(int(f.Fd()), a, int(f.Fd()), b, unix.RENAME_EXCHANGE)
}
