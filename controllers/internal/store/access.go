package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	toolscache "k8s.io/client-go/tools/cache"
)

// Access knows which watched namespaces the operator may not read, as when one has been
// deleted along with its Role. The cache starts without them, where it would otherwise
// wait for ever, and takes them in when it may.
type Access struct {
	watched []string

	mu sync.Mutex
	// refusals has the lists that are forbidden now.
	refusals map[*tolerantList]refusal
	onChange []func()
}

type refusal struct {
	namespace string
	// unread is set if the list has never been allowed, so the cache has none of it.
	unread bool
}

func newAccess(watched []string) *Access {
	return &Access{watched: watched, refusals: map[*tolerantList]refusal{}}
}

// Unserved returns the namespaces in which some kind may not be listed, in order.
func (a *Access) Unserved() []string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.unserved()
}

func (a *Access) unserved() []string {
	var namespaces []string
	for _, r := range a.refusals {
		namespaces = append(namespaces, r.namespace)
	}
	slices.Sort(namespaces)
	return slices.Compact(namespaces)
}

// IsUnread reports whether the cache lacks a whole kind in a namespace. What seems
// to be missing there may exist, so nothing may be decided for it.
func (a *Access) IsUnread(namespace string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, r := range a.refusals {
		if r.unread && r.namespace == namespace {
			return true
		}
	}
	return false
}

// OnChange calls changed whenever [Access.Unserved] does.
func (a *Access) OnChange(changed func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.onChange = append(a.onChange, changed)
}

// set records a list's refusal, or with a zero one that it is allowed. It reports
// whether that changed what is served.
func (a *Access) set(list *tolerantList, r refusal) bool {
	a.mu.Lock()
	before := a.unserved()
	if r == (refusal{}) {
		delete(a.refusals, list)
	} else {
		a.refusals[list] = r
	}
	changed := !slices.Equal(before, a.unserved())
	listeners := a.onChange
	a.mu.Unlock()
	if changed {
		for _, call := range listeners {
			call()
		}
	}
	return changed
}

// forbiddenIn returns the watched namespace that an error forbids, or "". An informer
// is not told its namespace, and only the API server's wording has it.
func (a *Access) forbiddenIn(err error) string {
	for _, namespace := range a.watched {
		if apierrors.IsForbidden(err) && strings.Contains(err.Error(), fmt.Sprintf("in the namespace %q", namespace)) {
			return namespace
		}
	}
	return ""
}

// onWatchError leaves out what [tolerantList] reports once.
func (a *Access) onWatchError(ctx context.Context, r *toolscache.Reflector, err error) {
	if !slices.Contains(a.Unserved(), a.forbiddenIn(err)) {
		toolscache.DefaultWatchErrorHandler(ctx, r, err)
	}
}
