package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"certwright.io/certwright/internal/cli/offline"
)

func TestProgressLine(t *testing.T) {
	var screen strings.Builder
	columns := 80
	line := &progressLine{out: &screen, columns: func() int { return columns }}
	expect := func(after time.Duration, want string) {
		t.Helper()
		line.draw(line.started.Add(after))
		if screen.String() != want {
			t.Errorf("after %v: got %q, want %q", after, screen.String(), want)
		}
		screen.Reset()
	}
	line.set(offline.Progress{Stage: reading})
	line.clear()
	line.set(offline.Progress{Stage: reading, Done: 7})
	expect(999*time.Millisecond, "")
	expect(time.Second, "\r\x1b[Kreading the manifests: 7 so far")
	expect(2*time.Second, "")
	line.set(offline.Progress{Stage: offline.Issuing, Pass: 2, Done: 3, Total: 9})
	expect(3*time.Second, "\r\x1b[Kissuing, pass 2: 3 of 9 resources")
	columns = 8
	expect(4*time.Second, "\r\x1b[Kissuing")
	line.clear()
	expect(5*time.Second, "\r\x1b[K")
}

func TestAnInterruptClearsTheProgressLine(t *testing.T) {
	var screen strings.Builder
	line := &progressLine{out: &screen, columns: func() int { return 80 }}
	line.set(offline.Progress{Stage: offline.Checking})
	ctx, interrupt := context.WithCancel(t.Context())
	clock := make(chan time.Time)
	go func() {
		clock <- line.started.Add(time.Minute)
		interrupt()
	}()
	line.follow(ctx, clock)
	if want := "\r\x1b[Kchecking\r\x1b[K"; screen.String() != want {
		t.Errorf("got %q, want %q", screen.String(), want)
	}
}

func TestAFileGetsNoProgressLine(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if line := startProgressLine(t.Context(), file); line.out != nil {
		t.Error("a file was taken for a terminal")
	}
}
