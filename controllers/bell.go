package controllers

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

// What a person has just asked for goes before work that comes in bulk, such as
// a rotation or a wave of renewals.
const (
	urgent     = 0
	background = handler.LowPriority
)

type queue = workqueue.TypedRateLimitingInterface[reconcile.Request]

// A bell puts objects in a controller's queue. It is one of that controller's
// sources, and is silent until then: a controller starts by looking at everything.
type bell struct {
	queue atomic.Pointer[priorityqueue.PriorityQueue[reconcile.Request]]
}

func (b *bell) Start(_ context.Context, q queue) error {
	b.queue.Store(new(q.(priorityqueue.PriorityQueue[reconcile.Request])))
	return nil
}

func (b *bell) String() string { return "bell" }

func (b *bell) ring(name types.NamespacedName, priority int, after time.Duration) {
	if q := b.queue.Load(); q != nil {
		enqueue(*q, name, priority, after)
	}
}

func enqueue(q queue, name types.NamespacedName, priority int, after time.Duration) {
	q.(priorityqueue.PriorityQueue[reconcile.Request]).AddWithOpts(
		priorityqueue.AddOpts{Priority: &priority, After: after}, reconcile.Request{NamespacedName: name})
}

func controllerOptions(mgr manager.Manager, kind string, workers int) controller.Options {
	logger := mgr.GetLogger().WithValues("kind", kind)
	return controller.Options{
		LogConstructor: func(r *reconcile.Request) logr.Logger {
			if r == nil {
				return logger
			}
			return logger.WithValues("namespace", r.Namespace, "name", r.Name)
		},
		MaxConcurrentReconciles: workers,
		UsePriorityQueue:        new(true),
		RateLimiter:             workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](5*time.Millisecond, time.Minute),
	}
}
