// Package mount lets a Go program follow a mounted Secret through renewals and
// rotations, without a restart.
//
// [TLS] gives configurations for mutual TLS whose certificate and trusted roots
// both follow the files. [HMAC] signs with the current key and accepts every
// published one.
//
// Each handshake, signature and verification first checks whether the files
// have changed, so nothing runs in the background and nothing needs closing.
// Files that cannot be used leave the last good ones in force, and Err says
// why. All methods are safe for concurrent use.
package mount

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
)

// maxReads bounds the attempts to read the files while nothing changes them.
const maxReads = 8

// A follower keeps a value parsed from some files up to date.
type follower[T any] struct {
	paths []string
	parse func(contents [][]byte) (T, error)

	// mu orders reloads, so that older files never replace newer ones.
	mu   sync.Mutex
	last atomic.Pointer[snapshot[T]]
}

type snapshot[T any] struct {
	version  string
	contents [][]byte
	// If err is set, value is from the last files that were good.
	value T
	err   error
}

// follow fails unless the files are good now, since there is nothing to fall back on.
func follow[T any](parse func([][]byte) (T, error), paths ...string) (_ *follower[T], err error) {
	f := &follower[T]{paths: make([]string, len(paths)), parse: parse}
	for i, path := range paths {
		f.paths[i], err = filepath.Abs(path)
		if err != nil {
			return nil, err
		}
	}
	f.last.Store(&snapshot[T]{})
	return f, f.current().err
}

func (f *follower[T]) current() *snapshot[T] {
	// The version is taken before the files are read, so that the files are at least that new.
	version := f.version()
	if last := f.last.Load(); version != "" && version == last.version {
		return last
	}

	f.mu.Lock()
	defer f.mu.Unlock()
	next := *f.last.Load()
	contents, err := f.readAtRest(next.contents)
	switch {
	case err != nil:
		// With no version, the next call tries again: the cause may pass.
		next.version = ""
		next.contents = nil
		next.err = err
	case same(contents, next.contents):
		next.version = version
	default:
		next.version = version
		next.contents = contents
		value, err := f.parse(contents)
		next.err = err
		if err == nil {
			next.value = value
		}
	}
	f.last.Store(&next)
	return &next
}

// version names what the kubelet last wrote, or is "" for other directories.
// The kubelet writes each update to a new directory and points ..data at it.
// Elsewhere only the contents tell: two writes can share a size and a time.
func (f *follower[T]) version() (version string) {
	for i, path := range f.paths {
		dir := filepath.Dir(path)
		if i > 0 && dir == filepath.Dir(f.paths[i-1]) {
			continue
		}
		target, err := os.Readlink(filepath.Join(dir, "..data"))
		if err != nil {
			return ""
		}
		version += target + "\x00"
	}
	return version
}

// readAtRest reads until two passes agree. One pass alone could straddle an
// update, and pair a new certificate with the old roots.
func (f *follower[T]) readAtRest(previous [][]byte) ([][]byte, error) {
	var err error
	for range maxReads {
		var contents [][]byte
		// An update can also remove a file from under a pass.
		contents, err = f.read()
		if err == nil && same(contents, previous) {
			return contents, nil
		}
		previous = contents
	}
	if err == nil {
		err = errors.New(f.paths[0] + " and the files read with it keep changing")
	}
	return nil, err
}

func (f *follower[T]) read() (contents [][]byte, err error) {
	contents = make([][]byte, len(f.paths))
	for i, path := range f.paths {
		contents[i], err = os.ReadFile(path)
		if err != nil {
			return nil, err
		}
	}
	return contents, nil
}

func same(a, b [][]byte) bool { return slices.EqualFunc(a, b, bytes.Equal) }
