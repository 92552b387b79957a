// Package openssltest runs OpenSSL from tests, as a maker of real inputs and as
// a judge that shares no code with what it judges.
package openssltest

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"certwright.io/certwright/test/rig/needs"
)

// Run returns what openssl writes to standard output, and fails the test if it
// exits with an error.
func Run(t testing.TB, args ...string) string {
	t.Helper()
	stdout, _ := run(t, args)
	return stdout
}

// Diagnostics is [Run] for standard error, where some verdicts go: OpenSSL 3.0
// exits with 0 even if a request's signature is wrong.
func Diagnostics(t testing.TB, args ...string) string {
	t.Helper()
	_, stderr := run(t, args)
	return stderr
}

func run(t testing.TB, args []string) (stdout, stderr string) {
	t.Helper()
	var out, diagnostics bytes.Buffer
	cmd := exec.CommandContext(t.Context(), needs.Program(t, "openssl"), args...)
	cmd.Stdout, cmd.Stderr = &out, &diagnostics
	if err := cmd.Run(); err != nil {
		t.Fatalf("openssl %s: %v\n%s%s", strings.Join(args, " "), err, &out, &diagnostics)
	}
	return out.String(), diagnostics.String()
}

// File writes data to a file that lasts as long as the test, and returns its path.
func File[T string | []byte](t testing.TB, data T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
