package queue

import (
	"context"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"certwright.io/certwright/internal/hierarchy"
)

// A Pool is a set of workers outside any controller. Objects take turns in its queue as they
// do in a controller's, except that one namespace may have all of the workers.
type Pool struct {
	workers int
	items   *fair
}

// NewPool returns a pool that does nothing until it is started.
func NewPool(workers int, locate func(hierarchy.ID) Place) *Pool {
	// The queue is told of twice as many workers, since it gives a namespace half of them.
	all := limits{workers: 2 * workers, background: workers, backgroundShare: workers}
	return &Pool{workers: workers, items: newFair("", all, func(key types.NamespacedName) Place { return locate(IDOf(key)) })}
}

// Add queues an object, unless it is waiting already.
func (p *Pool) Add(id hierarchy.ID) {
	p.items.add(reconcile.Request{NamespacedName: KeyOf(id)}, Background, 0)
}

// Start has the workers call work for each object, until ctx ends.
func (p *Pool) Start(ctx context.Context, work func(hierarchy.ID)) {
	context.AfterFunc(ctx, p.items.ShutDown)
	for range p.workers {
		go func() {
			for {
				request, shutdown := p.items.Get()
				if shutdown {
					return
				}
				work(IDOf(request.NamespacedName))
				p.items.Done(request)
			}
		}()
	}
}
