package main

import (
	"context"
	"time"

	v1 "certwright.io/certwright/api/v1"
)

// A race is a floor at work on a control plane of its own. A shared machine's speed may
// halve within a minute, so the floor and the operator take turns, and each has its own clock.
type race struct {
	floor
	rig     *rig
	waiting []*v1.CertificateRequest

	done   int
	took   time.Duration
	before observation
	resume func()
}

// newRace takes the files and the status from an operator that has issued one request.
func newRace(ctx context.Context, b backlog, wholeStatus bool) *race {
	r := newRig(ctx)
	r.start()
	r.timeToReady(newRequest(home("sample")))
	check(r.operator.Stop())
	bare, full := r.floors(home("sample"))
	c := &race{floor: bare, rig: r, waiting: r.create(b)}
	if wholeStatus {
		c.floor = full
	}
	return c
}

// again starts the race anew, with n more requests.
func (c *race) again(n int) {
	c.waiting, c.done, c.took = c.rig.create(backlog{size: n, prefix: "more-"}), 0, 0
}

// catchUp works until it has done n requests in all, or has none left.
func (c *race) catchUp(n int) {
	some := c.waiting[:min(n-c.done, len(c.waiting))]
	started := time.Now()
	each(len(some), func(i int) error { return c.write(c.rig, some[i]) })
	c.took += time.Since(started)
	c.waiting, c.done = c.waiting[len(some):], c.done+len(some)
}

func (c *race) pace() pace { return newPace(c.done, c.took, c.rig.observe().since(c.before), 0) }

// turn is how long the operator works at a time. It must not then be paused for as long as its lease.
const turn = 2 * time.Second

// rivals are the races that take turns with one operator. Each side's API server is paused
// outside its turns, or it would collect its garbage on the other's clock, for seconds at a time.
type rivals []*race

// begin gives the first turn to the operator.
func (all rivals) begin() {
	for _, c := range all {
		c.before = c.rig.observe()
		c.pause()
	}
}

// catchUp gives each race a turn in which to reach n requests, and returns how long the
// operator's clock stood still.
func (all rivals) catchUp(ours *rig, n int) time.Duration {
	if len(all) == 0 {
		return 0
	}
	defer ours.operator.Pause()()
	// The API server is still at the writes that were under way, which are the operator's.
	time.Sleep(50 * time.Millisecond)
	defer must(ours.plane.PauseAPIServer())()
	started := time.Now()
	for _, c := range all {
		c.resume()
		c.catchUp(n)
		c.pause()
	}
	return time.Since(started)
}

// end gives each race its last turn, and leaves its API server running.
func (all rivals) end(ours *rig, n int) {
	all.catchUp(ours, n)
	for _, c := range all {
		c.resume()
	}
}

func (c *race) pause() { c.resume = must(c.rig.plane.PauseAPIServer()) }
