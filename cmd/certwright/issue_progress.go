package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"certwright.io/certwright/internal/cli/offline"
)

const (
	// progressDelay keeps the line out of a short run.
	progressDelay    = time.Second
	progressInterval = 100 * time.Millisecond
	eraseLine        = "\r\x1b[K"
)

// A progressLine is one line of a terminal that is rewritten in place. It has only
// our own words and numbers, so no input can send the terminal anything.
type progressLine struct {
	out     io.Writer
	columns func() int
	started time.Time

	mu sync.Mutex
	// progress is zero while there is nothing to show.
	progress offline.Progress
	shown    string
}

// startProgressLine returns a line that shows nothing unless out is a terminal.
// The end of ctx clears it at once, since a second signal leaves no time to.
func startProgressLine(ctx context.Context, out io.Writer) *progressLine {
	file, ok := out.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return &progressLine{}
	}
	l := &progressLine{out: out, started: time.Now(), columns: func() int {
		columns, _, err := term.GetSize(int(file.Fd()))
		if err != nil || columns == 0 {
			return 80
		}
		return columns
	}}
	go l.follow(ctx, time.Tick(progressInterval))
	return l
}

// follow draws by the clock, because one step of a run may take long.
func (l *progressLine) follow(ctx context.Context, clock <-chan time.Time) {
	defer l.clear()
	for {
		select {
		case <-ctx.Done():
			return
		case now := <-clock:
			l.draw(now)
		}
	}
}

func (l *progressLine) draw(now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.progress.Stage == "" || now.Sub(l.started) < progressDelay {
		return
	}
	text := describeProgress(l.progress)
	// Some terminals wrap as soon as the last column is written.
	text = text[:min(len(text), l.columns()-1)]
	if text != l.shown {
		_, _ = io.WriteString(l.out, eraseLine+text)
		l.shown = text
	}
}

func describeProgress(p offline.Progress) string {
	stage := string(p.Stage)
	if p.Pass > 1 {
		stage += fmt.Sprintf(", pass %d", p.Pass)
	}
	switch {
	case p.Total > 0:
		return fmt.Sprintf("%s: %d of %d resources", stage, p.Done, p.Total)
	case p.Done > 0:
		return fmt.Sprintf("%s: %d so far", stage, p.Done)
	}
	return stage
}

func (l *progressLine) set(p offline.Progress) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.progress = p
}

// clear leaves the terminal to others until the next set.
func (l *progressLine) clear() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.progress = offline.Progress{}
	if l.shown != "" {
		_, _ = io.WriteString(l.out, eraseLine)
		l.shown = ""
	}
}
