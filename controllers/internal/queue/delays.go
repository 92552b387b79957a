package queue

import (
	"container/heap"
	"slices"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
)

// delays hold the objects that are to be queued later, each at the earliest time that was
// asked for. client-go's delaying queue cannot cancel a delay, so it would hold a deleted
// request until its renewal. All delays share one timer, since thousands may fall due at once.
type delays struct {
	mu     sync.Mutex
	byName map[types.NamespacedName]*delay
	byTime delayHeap
	timer  *time.Timer
}

type delay struct {
	name     types.NamespacedName
	until    time.Time
	priority Priority
	index    int
}

func newDelays(due func(types.NamespacedName, Priority)) *delays {
	d := &delays{byName: map[types.NamespacedName]*delay{}}
	d.timer = time.AfterFunc(maxWait, func() {
		for next := d.takeDue(); next != nil; next = d.takeDue() {
			due(next.name, next.priority)
		}
	})
	return d
}

func (d *delays) add(name types.NamespacedName, priority Priority, after time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	until := time.Now().Add(after)
	own := d.byName[name]
	switch {
	case own == nil:
		own = &delay{name: name, until: until, priority: priority}
		d.byName[name] = own
		heap.Push(&d.byTime, own)
	case until.Before(own.until):
		own.until = until
		heap.Fix(&d.byTime, own.index)
	}
	own.priority = max(own.priority, priority)
	if own.index == 0 {
		d.timer.Reset(time.Until(own.until))
	}
}

func (d *delays) cancel(name types.NamespacedName) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if own := d.byName[name]; own != nil {
		d.remove(own)
	}
}

// takeDue removes and returns a delay that is due. If none is, it sets the timer and returns nil.
func (d *delays) takeDue() *delay {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.byTime) == 0 {
		return nil
	}
	first := d.byTime[0]
	if wait := time.Until(first.until); wait > 0 {
		d.timer.Reset(wait)
		return nil
	}
	d.remove(first)
	return first
}

func (d *delays) remove(own *delay) {
	heap.Remove(&d.byTime, own.index)
	delete(d.byName, own.name)
}

// A delayHeap implements [heap.Interface].
type delayHeap []*delay

func (h *delayHeap) Len() int           { return len(*h) }
func (h *delayHeap) Less(i, j int) bool { return (*h)[i].until.Before((*h)[j].until) }

func (h *delayHeap) Swap(i, j int) {
	all := *h
	all[i], all[j] = all[j], all[i]
	all[i].index, all[j].index = i, j
}

func (h *delayHeap) Push(item any) {
	item.(*delay).index = len(*h)
	*h = append(*h, item.(*delay))
}

func (h *delayHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = slices.Delete(*h, len(*h)-1, len(*h))
	return last
}
