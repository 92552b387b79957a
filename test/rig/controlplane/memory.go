package controlplane

import (
	"fmt"
	"os"
	"strings"
)

// PeakMemory returns the most resident memory that the operator has had, in
// bytes. It needs Linux.
func (o *Operator) PeakMemory() (int64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", o.cmd.Process.Pid))
	if err != nil {
		return 0, err
	}
	_, value, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int64
	_, err = fmt.Sscan(value, &kibibytes)
	return kibibytes << 10, err
}
