package queue

import (
	"context"
	"sync/atomic"
	"time"

	"k8s.io/apimachinery/pkg/types"
)

// A Trigger puts objects in a controller's queue from outside its watches. It is
// one of that controller's sources, and does nothing until the controller has started.
// Nothing is lost by that, since a controller starts by reconciling everything.
type Trigger struct{ queue atomic.Pointer[Queue] }

// Start is called by the controller.
func (t *Trigger) Start(_ context.Context, raw Raw) error {
	t.queue.Store(new(From(raw)))
	return nil
}

// String names the source in the log.
func (t *Trigger) String() string { return "trigger" }

// Add queues an object as urgent, after a delay.
func (t *Trigger) Add(name types.NamespacedName, after time.Duration) {
	if q := t.queue.Load(); q != nil {
		q.add(name, Urgent, after)
	}
}
