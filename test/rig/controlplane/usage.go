package controlplane

import (
	"fmt"
	"os"
	"strings"
	"time"
)

// This file reads what the operator has used, and needs Linux.

// PeakMemory returns the most resident memory that the operator has had, in bytes.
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

// ProcessorTime returns the operator's so far, in user and in system mode.
func (o *Operator) ProcessorTime() (time.Duration, error) {
	const tick = 10 * time.Millisecond
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", o.cmd.Process.Pid))
	if err != nil {
		return 0, err
	}
	// They are the 14th and 15th fields in proc_pid_stat(5), and the name is the second.
	_, afterName, _ := strings.Cut(string(stat), ") ")
	var user, system int64
	_, err = fmt.Sscan(strings.Join(strings.Fields(afterName)[11:13], " "), &user, &system)
	return time.Duration(user+system) * tick, err
}
