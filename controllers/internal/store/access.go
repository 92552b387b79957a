package store

import (
	"fmt"
	"maps"
	"net/http"
	"path"
	"slices"
	"sync"

	"sigs.k8s.io/controller-runtime/pkg/log"
)

// Access knows which watched namespaces a confined operator may not read, as when one has
// been deleted along with its Role. It learns that as the HTTP transport of the cache,
// because an informer is not told its namespace and a request has it in its path.
type Access struct {
	next http.RoundTripper
	// changed is called whenever the result of [Access.Unserved] changes.
	changed func()

	mu sync.Mutex
	// forbidden has the namespace of each path that the API server forbids now.
	forbidden map[string]string
	// loaded has the paths whose objects the cache has held at some time.
	loaded map[string]bool
}

// Unserved returns the namespaces in which some kind may not be read, in order.
func (a *Access) Unserved() []string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.unserved()
}

func (a *Access) unserved() []string { return slices.Compact(slices.Sorted(maps.Values(a.forbidden))) }

// IsUnread reports whether the cache has never loaded some kind in a namespace. An object
// that seems to be missing there may exist, so nothing may be decided for that namespace.
func (a *Access) IsUnread(namespace string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	for listPath, in := range a.forbidden {
		if in == namespace && !a.loaded[listPath] {
			return true
		}
	}
	return false
}

// RoundTrip sends a list or a watch of the cache, and notes whether it was allowed.
// The path of each ends in /namespaces/<namespace>/<resource>.
func (a *Access) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := a.next.RoundTrip(request)
	if err != nil || !a.note(request, response.StatusCode) {
		return response, err
	}
	if response.StatusCode == http.StatusForbidden {
		log.FromContext(request.Context()).Error(fmt.Errorf("GET %s: %s", request.URL.Path, response.Status),
			"Going on without this namespace; create it and its Role, or take it out of --watch-namespaces", "namespace", namespaceOf(request))
	}
	a.changed()
	return response, nil
}

// note records the answer to a request, and reports whether that changes [Access.Unserved].
func (a *Access) note(request *http.Request, status int) (changed bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	before := a.unserved()
	switch {
	case status == http.StatusForbidden:
		a.forbidden[request.URL.Path] = namespaceOf(request)
	case status == http.StatusOK && request.URL.Query().Has("watch"):
		// An informer watches once it has stored what it listed: see [ListFirst].
		delete(a.forbidden, request.URL.Path)
		a.loaded[request.URL.Path] = true
	}
	return !slices.Equal(before, a.unserved())
}

func namespaceOf(request *http.Request) string { return path.Base(path.Dir(request.URL.Path)) }
