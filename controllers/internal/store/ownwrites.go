package store

import (
	"context"
	"reflect"
	"sync"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/resourceversion"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

const (
	// cacheTimeout is how long to wait for the cache before asking the server.
	cacheTimeout = 500 * time.Millisecond
	cachePoll    = 4 * time.Millisecond
)

// ownWrites reads from the cache, but never from before this process's own last
// write. Nothing depends on that for safety, since writes are conditional. It
// spares the keys, signatures and requests that would only end in a conflict.
type ownWrites struct {
	cache, live client.Reader

	mu sync.Mutex
	// pending holds the writes that the cache has not been seen to have.
	pending map[objectID]write
	// early has an entry for each write that awaits its answer, with the events that
	// have come meanwhile. On a busy server a third of all echoes do.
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
	// at is zero for a version that was only read.
	at time.Time
}

func newOwnWrites(cache, live client.Reader) *ownWrites {
	return &ownWrites{cache: cache, live: live, pending: map[objectID]write{}, early: map[objectID][]event{}}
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
		w.pending[id] = write{version: object.GetResourceVersion(), at: time.Now()}
	case !IsRefusal(err):
		w.pending[id] = write{at: time.Now()}
	}
	early := w.early[id]
	delete(w.early, id)
	w.mu.Unlock()
	for _, e := range early {
		w.noteEvent(id, e)
	}
	return err
}

func (w *ownWrites) get(ctx context.Context, name types.NamespacedName, object client.Object) error {
	id := objectID{reflect.TypeOf(object), name}
	w.mu.Lock()
	last, waiting := w.pending[id]
	w.mu.Unlock()
	if !waiting {
		return w.cache.Get(ctx, name, object, client.UnsafeDisableDeepCopy)
	}

	for last.version != "" {
		// A live read would decode into memory that the cache shares, so check a copy first.
		cached := object.DeepCopyObject().(client.Object)
		if w.cache.Get(ctx, name, cached, client.UnsafeDisableDeepCopy) == nil {
			if comparison, err := resourceversion.CompareResourceVersion(cached.GetResourceVersion(), last.version); err == nil && comparison >= 0 {
				w.settle(id, last, "")
				return w.cache.Get(ctx, name, object, client.UnsafeDisableDeepCopy)
			}
		}
		if time.Since(last.at) > cacheTimeout {
			break
		}
		time.Sleep(cachePoll)
	}
	err := w.live.Get(ctx, name, object)
	if err == nil || apierrors.IsNotFound(err) {
		w.settle(id, last, object.GetResourceVersion())
	}
	return err
}

// settle replaces a pending write with the version that the cache must reach,
// or with nothing, unless there has been another write meanwhile.
func (w *ownWrites) settle(id objectID, last write, version string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.pending[id] != last:
	case version == "":
		delete(w.pending, id)
	default:
		w.pending[id] = write{version: version}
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
	comparison, err := resourceversion.CompareResourceVersion(e.version, last.version)
	hasCaughtUp := err == nil && comparison >= 0
	if hasCaughtUp {
		delete(w.pending, id)
	}
	w.mu.Unlock()
	e.handle(hasCaughtUp && comparison == 0 && !last.at.IsZero())
}
