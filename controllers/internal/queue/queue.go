// Package queue says in what order objects are reconciled, and when again.
//
// Namespaces take turns, and none gets more than half of a controller's workers. So a
// tenant with thousands of objects, or with slow ones, hardly delays other tenants.
// Work in bulk gets fewer workers still, so that a new request waits behind little of it.
package queue

import (
	"time"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

// maxUrgent is how many objects one event may queue as urgent. A larger batch is work in bulk.
const maxUrgent = 8

// Raw is a controller's queue as controller-runtime hands it out.
type Raw = workqueue.TypedRateLimitingInterface[reconcile.Request]

// A Queue is the work queue of one controller.
type Queue struct {
	items priorityqueue.PriorityQueue[reconcile.Request]
}

// From wraps the queue of a controller that [NewController] has built.
func From(raw Raw) Queue {
	return Queue{items: raw.(priorityqueue.PriorityQueue[reconcile.Request])}
}

// AddAll queues the objects that one event concerns.
func (q Queue) AddAll(names []types.NamespacedName, priority Priority) {
	if len(names) > maxUrgent {
		priority = Background
	}
	q.AddAllAfter(names, priority, 0)
}

// AddAllAfter queues objects after a delay. An object that is reconciled meanwhile is not queued again.
func (q Queue) AddAllAfter(names []types.NamespacedName, priority Priority, after time.Duration) {
	for _, name := range names {
		q.add(name, priority, after)
	}
}

func (q Queue) add(name types.NamespacedName, priority Priority, after time.Duration) {
	q.items.AddWithOpts(priorityqueue.AddOpts{Priority: new(int(priority)), After: after}, reconcile.Request{NamespacedName: name})
}

// NewController returns the builder of a controller with a fair queue. name is for its
// metrics, and kind for its log.
func NewController(mgr manager.Manager, name, kind string, workers int, locate Locator) *builder.Builder {
	// A controller's starting and stopping go to the manager's logger, and not to the operator's.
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
		NewQueue: func(string, workqueue.TypedRateLimiter[reconcile.Request]) Raw {
			return newFair(name, limitsFor(workers), locate)
		},
	})
}
