package main

import (
	"context"
	"time"
)

func largeBacklog(ctx context.Context) { lifeOf(ctx, backlog{size: *large}, *idle) }

func atScale(ctx context.Context) { lifeOf(ctx, backlog{size: *scale, tenants: *scale / 100}, 0) }

// lifeOf takes one cluster through its backlog, a restart, a failover and a root rotation.
func lifeOf(ctx context.Context, b backlog, idle time.Duration) {
	heading("A backlog of %v, from process start", b)
	r := newRig(ctx)
	defer r.close()
	floor := newRace(ctx, b, false)
	defer floor.rig.close()
	ours := r.drain(b, floor)
	bare, drained := floor.pace(), r.peakMiB()
	check(r.operator.Stop())
	printPace(ours, bare)
	row("share of the bare floor", "0.77", "%.2f", ours.perSecond/bare.perSecond)
	row("peak memory", "", "%.0f MiB", drained)

	r.restart(idle)
	r.failOver()

	heading("A root rotation over those leaves, through an intermediate")
	rotation := r.rotate(b.size, floor)
	peak := r.peakMiB()
	rotation.print(2 * floor.pace().perSecond)
	few := newRig(ctx)
	defer few.close()
	few.drain(backlog{size: *small})
	few.rotate(*small)
	row("peak memory", "", "%.0f MiB; over %d leaves %.0f", peak, *small, few.peakMiB())
	row("for each further request", "16 KiB", "%.1f KiB", 1024*(peak-few.peakMiB())/float64(b.size-*small))

	heading("One scrape of the metrics after that")
	started := time.Now()
	size := len(must(r.fetch(r.operator.MetricsAddress, "/metrics")))
	row("time", "", "%v for %.1f MiB", time.Since(started).Round(10*time.Millisecond), float64(size)/(1<<20))
	row("peak memory", "", "%.0f MiB", r.peakMiB())
}

func (r *rig) restart(idle time.Duration) {
	heading("A restart with those issued, then %v of idling", idle)
	before, started := r.observe(), time.Now()
	r.start()
	r.printRecovery(started, "after-restart")
	select {
	case <-r.ctx.Done():
		check(r.ctx.Err())
	case <-time.After(idle):
	}
	r.printQuiet(before)
}

func (r *rig) failOver() {
	heading("A failover to a second replica, when the leader is killed")
	leader := r.operator
	r.start()
	before, started := r.observe(), time.Now()
	leader.Kill()
	r.printRecovery(started, "after-failover")
	r.printQuiet(before)
}

// printRecovery makes a request, and waits until the operator has nothing left to look at.
func (r *rig) printRecovery(since time.Time, name string) {
	r.timeToReady(newRequest(home(name)))
	row("a new request is Ready after", "", "%v", time.Since(since).Round(100*time.Millisecond))
	row("every request is checked after", "", "%v", r.awaitIdle().Sub(since).Round(time.Second))
}

// printQuiet leaves out the two writes of the request that [rig.printRecovery] made.
func (r *rig) printQuiet(before observation) {
	seen := r.observe().since(before)
	row("writes for the others", "0", "%d", seen.writes()-seen.events-2)
	row("peak memory", "", "%.0f MiB", r.peakMiB())
}
