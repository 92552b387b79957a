package controllers

import (
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
)

// A wiretap records the operator's writes and live reads, and can hold back its watches and writes.
type wiretap struct {
	mu     sync.Mutex
	writes []string
	reads  []string
	// Each is locked while the cache of that kind is to learn nothing.
	secrets, requests sync.RWMutex
	// held has a channel for each namespace whose writes wait until that is closed.
	held sync.Map
}

func newWiretap() *wiretap { return &wiretap{} }

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func (w *wiretap) wrap(next http.RoundTripper) http.RoundTripper {
	return roundTripper(func(r *http.Request) (*http.Response, error) {
		w.record(r)
		_, below, _ := strings.Cut(r.URL.Path, "/namespaces/")
		if released, ok := w.held.Load(strings.Split(below, "/")[0]); ok && r.Method != http.MethodGet {
			<-released.(chan struct{})
		}
		response, err := next.RoundTrip(r)
		gate := map[string]*sync.RWMutex{"secrets": &w.secrets, "certificaterequests": &w.requests}[path.Base(r.URL.Path)]
		if err == nil && r.URL.Query().Has("watch") && gate != nil {
			response.Body = gated{response.Body, gate}
		}
		return response, err
	})
}

func (w *wiretap) record(r *http.Request) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case r.Method == http.MethodGet:
		w.reads = append(w.reads, r.URL.Path)
	case !strings.Contains(r.URL.Path, "/events"):
		w.writes = append(w.writes, r.Method+" "+r.URL.Path)
	}
}

// readsIn returns the reads that went past the cache, as "secrets/root".
func (w *wiretap) readsIn(namespace string) (reads []string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, read := range w.reads {
		if _, path, ok := strings.Cut(read, "/namespaces/"+namespace+"/"); ok {
			reads = append(reads, path)
		}
	}
	return reads
}

// writesIn returns the attempted writes but events, as "PUT secrets/web".
func (w *wiretap) writesIn(namespace string) (writes []string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, write := range w.writes {
		if before, path, ok := strings.Cut(write, "/namespaces/"+namespace+"/"); ok {
			writes = append(writes, strings.Fields(before)[0]+" "+path)
		}
	}
	return slices.Clip(writes)
}

func (w *wiretap) holdWritesIn(namespace string) (release func()) {
	released := make(chan struct{})
	w.held.Store(namespace, released)
	return sync.OnceFunc(func() { close(released) })
}

func (w *wiretap) reset() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.writes = nil
	w.reads = nil
}

type gated struct {
	io.ReadCloser
	gate *sync.RWMutex
}

func (g gated) Read(p []byte) (int, error) {
	n, err := g.ReadCloser.Read(p)
	g.gate.RLock()
	defer g.gate.RUnlock()
	return n, err
}
