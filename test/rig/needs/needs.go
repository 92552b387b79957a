// Package needs finds the programs and libraries that tests need.
//
// A test is skipped if one is missing, unless the variable CI is set: there, a
// skip would pass for a success.
package needs

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// Program returns the path of the first of some names or paths that can be run.
func Program(t testing.TB, candidates ...string) string {
	t.Helper()
	return first(t, candidates, exec.LookPath)
}

// File returns the first of some paths that exists.
func File(t testing.TB, candidates ...string) string {
	t.Helper()
	return first(t, candidates, func(path string) (string, error) {
		_, err := os.Stat(path)
		return path, err
	})
}

func first(t testing.TB, candidates []string, find func(string) (string, error)) string {
	t.Helper()
	for _, candidate := range candidates {
		if path, err := find(candidate); err == nil {
			return path
		}
	}
	needed := strings.Join(candidates, " or ")
	if os.Getenv("CI") != "" {
		t.Fatal("CI must have " + needed)
	}
	t.Skip("needs " + needed)
	return ""
}
