package queue

import (
	"sync"
	"time"

	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

// A fair queue is controller-runtime's priority queue, but for its [order]. The work
// queue within keeps each object in it once, and in one worker's hands at a time.
type fair struct {
	workqueue.TypedInterface[reconcile.Request]
	workqueue.TypedRateLimiter[reconcile.Request]
	order *order

	mu     sync.Mutex
	delays map[reconcile.Request]*delay
}

// A delay is the earliest time for which an object has been queued. client-go's own
// cannot be called off, so that of a deleted request would stay until its renewal.
type delay struct {
	timer    *time.Timer
	until    time.Time
	priority Priority
}

var _ priorityqueue.PriorityQueue[reconcile.Request] = (*fair)(nil)

// newFair returns a queue that has metrics if it has a name.
func newFair(name string, share int, locate Locator) *fair {
	order := newOrder(share, locate)
	return &fair{
		TypedInterface:   workqueue.NewTypedWithConfig(workqueue.TypedQueueConfig[reconcile.Request]{Name: name, Queue: order}),
		TypedRateLimiter: workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](5*time.Millisecond, time.Minute),
		order:            order,
		delays:           map[reconcile.Request]*delay{},
	}
}

func (f *fair) Add(request reconcile.Request) { f.add(request, Urgent, 0) }

func (f *fair) AddAfter(request reconcile.Request, after time.Duration) {
	f.add(request, Urgent, after)
}

func (f *fair) AddRateLimited(request reconcile.Request) { f.add(request, Urgent, f.When(request)) }

func (f *fair) AddWithOpts(options priorityqueue.AddOpts, requests ...reconcile.Request) {
	priority := Urgent
	if options.Priority != nil {
		priority = Priority(*options.Priority)
	}
	for _, request := range requests {
		after := options.After
		if options.RateLimited {
			after = f.When(request)
		}
		f.add(request, priority, after)
	}
}

func (f *fair) add(request reconcile.Request, priority Priority, after time.Duration) {
	if after > 0 {
		f.delay(request, priority, after)
		return
	}
	if priority >= Urgent {
		f.order.markUrgent(request.NamespacedName)
	}
	f.TypedInterface.Add(request)
}

// delay runs on while the object waits for some other reason, so that a renewal which
// falls due in the middle of a long rotation still gets its own turn.
func (f *fair) delay(request reconcile.Request, priority Priority, after time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	d := &delay{until: time.Now().Add(after), priority: priority}
	if earlier := f.delays[request]; earlier != nil {
		d.priority = max(priority, earlier.priority)
		if earlier.until.Before(d.until) {
			earlier.priority = d.priority
			return
		}
		earlier.timer.Stop()
	}
	f.delays[request] = d
	d.timer = time.AfterFunc(after, func() {
		if due := f.takeDelay(request); due != nil {
			f.add(request, due.priority, 0)
		}
	})
}

// takeDelay ends an object's delay, and returns nil if it had none.
func (f *fair) takeDelay(request reconcile.Request) *delay {
	f.mu.Lock()
	defer f.mu.Unlock()
	d := f.delays[request]
	if d != nil {
		d.timer.Stop()
		delete(f.delays, request)
	}
	return d
}

func (f *fair) Get() (_ reconcile.Request, shutdown bool) {
	request, _, shutdown := f.GetWithPriority()
	return request, shutdown
}

func (f *fair) GetWithPriority() (_ reconcile.Request, priority int, shutdown bool) {
	// The work queue would first hand out all that it has.
	if f.ShuttingDown() {
		return reconcile.Request{}, 0, true
	}
	request, shutdown := f.TypedInterface.Get()
	if shutdown {
		return request, 0, true
	}
	// The reconcile that starts now sees whatever the delay was for, and sets the next.
	f.takeDelay(request)
	return request, int(f.order.priorityOf(request.NamespacedName)), false
}

func (f *fair) Done(request reconcile.Request) {
	f.order.finish(request.NamespacedName)
	f.TypedInterface.Done(request)
}
