// Package queue says in what order objects are reconciled, and when again.
package queue

import (
	"time"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

// A Priority orders a controller's queue.
type Priority int

// What a person has just asked for goes before work that comes in bulk, such as
// a rotation or a wave of renewals.
const (
	Urgent     Priority = 0
	Background Priority = handler.LowPriority
)

// maxUrgent is how many objects one event may put ahead of the rest. The queue's
// order is strict, so more could keep renewals and rotations waiting.
const maxUrgent = 8

// Raw is a controller's queue as controller-runtime hands it out.
type Raw = workqueue.TypedRateLimitingInterface[reconcile.Request]

// A Queue is that of one controller.
type Queue struct {
	items priorityqueue.PriorityQueue[reconcile.Request]
}

// From is for the queue of a controller from [NewController].
func From(raw Raw) Queue {
	return Queue{items: raw.(priorityqueue.PriorityQueue[reconcile.Request])}
}

// AddAll queues the objects that one event concerns.
func (q Queue) AddAll(names []types.NamespacedName, priority Priority) {
	if len(names) > maxUrgent {
		priority = Background
	}
	for _, name := range names {
		q.add(name, priority, 0)
	}
}

// AddAllAfter queues them later. One that is queued meanwhile is reconciled only once.
func (q Queue) AddAllAfter(names []types.NamespacedName, priority Priority, after time.Duration) {
	for _, name := range names {
		q.add(name, priority, after)
	}
}

func (q Queue) add(name types.NamespacedName, priority Priority, after time.Duration) {
	q.items.AddWithOpts(priorityqueue.AddOpts{Priority: new(int(priority)), After: after}, reconcile.Request{NamespacedName: name})
}

// NewController starts to build one with a priority queue. name is for its
// metrics, and kind for its log.
func NewController(mgr manager.Manager, name, kind string, workers int) *builder.Builder {
	// A controller's starting and stopping is the manager's news, which is kept apart.
	lifecycle := mgr.GetLogger().WithValues("kind", kind)
	logger := mgr.GetControllerOptions().Logger.WithValues("kind", kind)
	return builder.ControllerManagedBy(mgr).Named(name).WithOptions(controller.Options{
		LogConstructor: func(r *reconcile.Request) logr.Logger {
			if r == nil {
				return lifecycle
			}
			return logger.WithValues("namespace", r.Namespace, "name", r.Name)
		},
		MaxConcurrentReconciles: workers,
		UsePriorityQueue:        new(true),
		RateLimiter:             workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](5*time.Millisecond, time.Minute),
	})
}
