package main

import (
	"strings"
	"testing"
)

func TestOperatorRefusesABadFlagBeforeItConnects(t *testing.T) {
	for _, flag := range []string{"--max-restarts=0", "--revocation-rate-limit=0", "--cluster-domain=*.local", "--log-level=loud"} {
		command := newOperatorCommand()
		command.SetArgs([]string{flag, "--kubeconfig", t.TempDir() + "/none"})
		command.SilenceErrors, command.SilenceUsage = true, true
		name, _, _ := strings.Cut(flag, "=")
		if err := command.ExecuteContext(t.Context()); err == nil || !strings.HasPrefix(err.Error(), name+": ") {
			t.Errorf("%s: got %v", flag, err)
		}
	}
}

func TestALargerHeapGrowsByASmallerShare(t *testing.T) {
	for live, want := range map[uint64]int{0: 150, 10 << 20: 150, 60 << 20: 40, 1 << 30: 20} {
		if got := gcPercent(live); got != want {
			t.Errorf("with %d bytes: got %d, want %d", live, got, want)
		}
	}
}
