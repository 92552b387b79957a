package store

import (
	"context"
	"reflect"
	"sync"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/resourceversion"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// ownWrites reads from the cache, but never returns an object from before this process's
// own last write to it. Nothing depends on that for safety, since writes are conditional.
// It spares the keys, signatures and requests that would only end in a conflict.
//
// controller-runtime's read-your-writes option does not work with several namespaces,
// waits for a stale cache without limit, and cannot tell which event is an echo.
type ownWrites struct {
	cache, live client.Reader

	mu sync.Mutex
	// pending holds the writes that the cache is not yet known to have.
	pending map[objectID]*write
	// early has an entry for each write that awaits its answer, with the events that
	// have come meanwhile. On a busy server, a third of all echoes come that early.
	early map[objectID][]event
}

type event struct {
	version string
	handle  func(echo bool)
}

type objectID struct {
	kind reflect.Type
	name types.NamespacedName
}

type write struct {
	// version is empty after a write that failed, which may have landed anyway.
	version string
	// isOurs is false for a version that was only read from the API server.
	isOurs bool
}

// isReachedBy reports whether a resource version is that of the write, or a later one.
func (w *write) isReachedBy(version string) bool {
	comparison, err := resourceversion.CompareResourceVersion(version, w.version)
	return err == nil && comparison >= 0
}

func newOwnWrites(cache, live client.Reader) *ownWrites {
	return &ownWrites{cache: cache, live: live, pending: map[objectID]*write{}, early: map[objectID][]event{}}
}

func idOf(object client.Object) objectID {
	return objectID{reflect.TypeOf(object), client.ObjectKeyFromObject(object)}
}

// do makes a write, which leaves the new version in the object, and records its outcome.
func (w *ownWrites) do(object client.Object, send func() error) error {
	id := idOf(object)
	w.mu.Lock()
	if _, isAwaited := w.early[id]; !isAwaited {
		w.early[id] = nil
	}
	w.mu.Unlock()

	err := send()

	w.mu.Lock()
	switch {
	case err == nil:
		w.pending[id] = &write{version: object.GetResourceVersion(), isOurs: true}
	case !IsRefusal(err):
		w.pending[id] = &write{}
	}
	early := w.early[id]
	delete(w.early, id)
	w.mu.Unlock()
	for _, e := range early {
		w.noteEvent(id, e)
	}
	return err
}

// get reads from the cache, or from the API server if the cache is behind our last write.
func (w *ownWrites) get(ctx context.Context, name types.NamespacedName, object client.Object) error {
	id := objectID{reflect.TypeOf(object), name}
	w.mu.Lock()
	last := w.pending[id]
	w.mu.Unlock()
	if last == nil {
		return w.cache.Get(ctx, name, object, client.UnsafeDisableDeepCopy)
	}

	// A live read would decode into memory that the cache shares, so this check uses another object.
	cached := object.DeepCopyObject().(client.Object)
	if w.cache.Get(ctx, name, cached, client.UnsafeDisableDeepCopy) == nil && last.isReachedBy(cached.GetResourceVersion()) {
		w.settle(id, last, "")
		return w.cache.Get(ctx, name, object, client.UnsafeDisableDeepCopy)
	}
	err := w.live.Get(ctx, name, object)
	if err == nil || apierrors.IsNotFound(err) {
		w.settle(id, last, object.GetResourceVersion())
	}
	return err
}

// settle replaces a pending write with the version that the cache must reach, or forgets
// the write if version is empty. It does nothing if there has been another write meanwhile.
func (w *ownWrites) settle(id objectID, last *write, version string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.pending[id] != last, version != "" && version == last.version:
	case version == "":
		delete(w.pending, id)
	default:
		w.pending[id] = &write{version: version}
	}
}

func (w *ownWrites) noteEvent(id objectID, e event) {
	w.mu.Lock()
	if others, isAwaited := w.early[id]; isAwaited {
		w.early[id] = append(others, e)
		w.mu.Unlock()
		return
	}
	last := w.pending[id]
	hasCaughtUp := last != nil && last.isReachedBy(e.version)
	if hasCaughtUp {
		delete(w.pending, id)
	}
	w.mu.Unlock()
	e.handle(hasCaughtUp && last.isOurs && e.version == last.version)
}
