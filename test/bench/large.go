package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
)

func largeBacklog(ctx context.Context) {
	n := *large
	heading("A backlog of %d requests, from process start", n)
	r := newRig(ctx)
	defer r.close()
	d := r.drain(n)
	check(r.operator.Stop())
	f := floor(ctx, n, d.sample)
	row("a second", "", "%.0f; the floor %.0f", d.perSecond, f)
	row("share of the floor", "0.7, aiming for 0.85", "%.2f", d.perSecond/f)
	row("API writes per certificate", "2.2", "%.2f", d.writesEach)
	row("peak memory", "300 MiB", "%.0f MiB", d.peakMiB)

	heading("A restart with those issued, then %v of idling", *idle)
	before := r.writes()
	r.start()
	select {
	case <-ctx.Done():
		check(ctx.Err())
	case <-time.After(*idle):
	}
	row("writes, leases aside", "0", "%d", r.writes().since(before).total())
	row("peak memory", "300 MiB", "%.0f MiB", r.peakMiB())

	r.rotate(n, 2*f)
}

// rotate takes the root through a rotation, while new requests keep coming.
func (r *rig) rotate(leaves int, floorWritesPerSecond float64) {
	heading("A root rotation over those leaves, through an intermediate")
	before := r.writes()
	started := time.Now()
	old := r.authority("root").Status.KeyID
	r.patchAuthority("root", `{"metadata":{"annotations":{"`+v1.RotateAnnotation+`":"1"}}}`)
	var latencies []time.Duration
	r.awaitEvery(time.Second, func() bool {
		latencies = append(latencies, r.timeToReady(fmt.Sprint("new-", len(latencies))))
		root := r.authority("root")
		return root.Status.KeyID != old && root.Status.Rotation == nil
	})
	// The old root has left the authority, and has yet to leave the leaves.
	ended := time.Now()
	last := r.writes()
	r.awaitEvery(2*time.Second, func() bool {
		previous := last
		last = r.writes()
		if last.secrets != previous.secrets {
			ended = time.Now()
		}
		return last.secrets == previous.secrets && time.Since(ended) > time.Second
	})

	w := last.since(before)
	// Each new request is given its own first two writes, and no more.
	made := float64(w.secrets + w.statuses - 2*len(latencies))
	took := ended.Sub(started)
	row("time, with 2s of waits", "", "%v", took.Round(time.Second))
	row("Secret and status writes per leaf", "4", "%.2f", made/float64(leaves+len(latencies)))
	row("writes a second", "half the floor's", "%.0f; %.2f of the floor's", made/took.Seconds(), made/took.Seconds()/floorWritesPerSecond)
	row("a new request meanwhile", "1s", "median %v, worst %v of %d", median(latencies).Round(time.Millisecond), slices.Max(latencies).Round(time.Millisecond), len(latencies))
	row("peak memory", "", "%.0f MiB", r.peakMiB())
}
