package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
)

const (
	stdin = "-"
	// maxInput is far above any real file, and stops a mistake such as /dev/zero.
	maxInput = 64 << 20
)

// inputs opens the files that one command was given.
type inputs struct {
	cmd       *cobra.Command
	stdinUsed bool
}

func displayName(path string) string {
	if path == stdin {
		return "standard input"
	}
	return path
}

// open returns a reader that an interrupt ends, even while it waits on a terminal.
func (in *inputs) open(path string) (io.ReadCloser, error) {
	source := io.NopCloser(in.cmd.InOrStdin())
	switch {
	case path != stdin:
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		source = file
	case in.stdinUsed:
		return nil, errors.New("standard input can be read only once; name a file in one of its places")
	default:
		in.stdinUsed = true
	}
	ctx := in.cmd.Context()
	r, w := io.Pipe()
	stop := context.AfterFunc(ctx, func() { w.CloseWithError(context.Cause(ctx)) })
	go func() {
		defer stop()
		_, err := io.Copy(w, source)
		w.CloseWithError(errors.Join(err, source.Close()))
	}()
	return r, nil
}

func (in *inputs) read(path string) ([]byte, error) {
	r, err := in.open(path)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	data, err := io.ReadAll(io.LimitReader(r, maxInput+1))
	if len(data) > maxInput {
		return nil, fmt.Errorf("%s has more than %d MiB, which is the most", displayName(path), maxInput>>20)
	}
	return data, err
}

// readFlag reads the file that a flag names, and returns nil if it names none.
func (in *inputs) readFlag(flag, path string) ([]byte, error) {
	if path == "" {
		return nil, nil
	}
	data, err := in.read(path)
	if err != nil {
		return nil, fmt.Errorf("--%s: %w", flag, err)
	}
	return data, nil
}

// withoutNewline drops the line end that editors and echo add.
func withoutNewline(value []byte) []byte {
	return bytes.TrimSuffix(bytes.TrimSuffix(value, []byte("\n")), []byte("\r"))
}
