package queue

import (
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

// A fair queue takes the place of controller-runtime's priority queue, whose order is fixed
// and has no turns. It wraps client-go's work queue, which holds each object once and gives
// it to one worker at a time, and supplies that with its own [order].
type fair struct {
	workqueue.TypedInterface[reconcile.Request]
	workqueue.TypedRateLimiter[reconcile.Request]
	// mu guards order, and so every call of the work queue that reaches it.
	mu    sync.Mutex
	order *order
	// idle is where workers wait. The work queue would wake a worker only for a new object,
	// and not for an object that moves up a line or that a limit has held back.
	idle *sync.Cond
	// delays run on while an object waits for some other reason, so that a renewal which
	// falls due in the middle of a long rotation still gets its own turn.
	delays *delays
}

var _ priorityqueue.PriorityQueue[reconcile.Request] = (*fair)(nil)

// newFair returns a queue that has metrics if it has a name.
func newFair(name string, limits limits, locate Locator) *fair {
	f := &fair{TypedRateLimiter: workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](5*time.Millisecond, time.Minute)}
	f.order = newOrder(limits, locate, func(name types.NamespacedName, after time.Duration) {
		f.delays.add(name, Background, after)
	})
	f.TypedInterface = workqueue.NewTypedWithConfig(workqueue.TypedQueueConfig[reconcile.Request]{Name: name, Queue: f.order})
	f.idle = sync.NewCond(&f.mu)
	f.delays = newDelays(func(name types.NamespacedName, priority Priority) {
		f.add(reconcile.Request{NamespacedName: name}, priority, 0)
	})
	return f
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
		f.delays.add(request.NamespacedName, priority, after)
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if priority >= Urgent {
		f.order.urgent[request.NamespacedName] = true
	}
	f.TypedInterface.Add(request)
	f.wake()
}

// wake starts an idle worker if there is work for it. That worker wakes the next.
func (f *fair) wake() {
	if f.order.Len() > 0 {
		f.idle.Signal()
	}
}

func (f *fair) Len() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.order.Len()
}

func (f *fair) Get() (_ reconcile.Request, shutdown bool) {
	request, _, shutdown := f.GetWithPriority()
	return request, shutdown
}

func (f *fair) GetWithPriority() (_ reconcile.Request, priority int, shutdown bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for f.order.Len() == 0 && !f.ShuttingDown() {
		f.idle.Wait()
	}
	// The work queue would hand out every waiting object before it reported the shutdown.
	if f.ShuttingDown() {
		return reconcile.Request{}, 0, true
	}
	request, _ := f.TypedInterface.Get()
	f.wake()
	// The reconcile that starts now sees whatever the delay was for, and sets the next delay.
	f.delays.cancel(request.NamespacedName)
	t := f.order.inHand[request.NamespacedName]
	if t.priority == Background {
		time.AfterFunc(slowTurn, func() { f.markSlow(t) })
	}
	return request, int(t.priority), false
}

func (f *fair) markSlow(t *ticket) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.order.markSlow(t)
	f.wake()
}

func (f *fair) Done(request reconcile.Request) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.order.finish(request.NamespacedName)
	f.TypedInterface.Done(request)
	f.wake()
}

func (f *fair) ShutDown() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.TypedInterface.ShutDown()
	f.idle.Broadcast()
	f.delays.timer.Stop()
}
