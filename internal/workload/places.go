package workload

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"certwright.io/certwright/internal/hierarchy"
)

// placeTime is the longest that a rollout keeps its place, even if it has not finished.
const placeTime = 10 * time.Minute

// places limits how many workloads roll at once. A workload must hold one of the places
// before it is restarted. The type is safe for concurrent use.
type places struct {
	total int
	// granted is called, with the lock held, when a waiting workload gets a place.
	granted func(hierarchy.ID)

	mu sync.Mutex
	// held has when each place was taken, and waiting is in the order of arrival.
	held    map[hierarchy.ID]time.Time
	waiting []hierarchy.ID
	// served has the turn at which each waiting namespace last got a place.
	served map[string]int
	turn   int
}

func newPlaces(total int, granted func(hierarchy.ID)) *places {
	return &places{total: total, granted: granted, held: map[hierarchy.ID]time.Time{}, served: map[string]int{}}
}

// share returns the most places that one namespace may hold.
func (p *places) share() int { return max(1, p.total/2) }

// take asks for a place, and reports whether the workload holds one. If it does not, the
// workload joins the queue.
func (p *places) take(id hierarchy.ID, now time.Time) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expire(now)
	if _, holds := p.held[id]; !holds && !slices.Contains(p.waiting, id) {
		p.waiting = append(p.waiting, id)
	}
	p.grant(id, now)
	_, holds := p.held[id]
	return holds
}

// resume gives back the place of a rollout that an earlier leader began.
func (p *places) resume(id hierarchy.ID, began time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.heldBy()[id.Name.Namespace] < p.share() {
		p.held[id] = began
	}
}

// keep takes a workload out of the queue, and lets it keep any place that it holds. It
// returns when that place expires, or the zero time if the workload holds none.
func (p *places) keep(id hierarchy.ID, now time.Time) time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waiting = slices.DeleteFunc(p.waiting, func(other hierarchy.ID) bool { return other == id })
	p.expire(now)
	p.grant(id, now)
	if taken, holds := p.held[id]; holds {
		return taken.Add(placeTime)
	}
	return time.Time{}
}

// leave gives up a workload's place, and takes the workload out of the queue.
func (p *places) leave(id hierarchy.ID, now time.Time) {
	p.mu.Lock()
	delete(p.held, id)
	p.mu.Unlock()
	p.keep(id, now)
}

func (p *places) expire(now time.Time) {
	maps.DeleteFunc(p.held, func(_ hierarchy.ID, taken time.Time) bool { return !now.Before(taken.Add(placeTime)) })
}

// grant gives each free place to the namespace that holds the fewest. In a tie, the
// namespace that has gone longest without a place wins.
func (p *places) grant(asking hierarchy.ID, now time.Time) {
	for len(p.held) < p.total && len(p.waiting) > 0 {
		heldBy := p.heldBy()
		next := slices.MinFunc(p.waiting, func(a, b hierarchy.ID) int {
			x, y := a.Name.Namespace, b.Name.Namespace
			return cmp.Or(cmp.Compare(heldBy[x], heldBy[y]), cmp.Compare(p.served[x], p.served[y]))
		})
		if heldBy[next.Name.Namespace] >= p.share() {
			return
		}
		p.waiting = slices.DeleteFunc(p.waiting, func(id hierarchy.ID) bool { return id == next })
		p.held[next] = now
		p.turn++
		p.served[next.Name.Namespace] = p.turn
		if next != asking {
			p.granted(next)
		}
	}
	if len(p.waiting) == 0 && len(p.held) == 0 {
		clear(p.served)
	}
}

func (p *places) heldBy() map[string]int {
	counts := map[string]int{}
	for id := range p.held {
		counts[id.Name.Namespace]++
	}
	return counts
}
