package main

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// The operator's heap is mostly a cache that hardly changes, and Go would let it grow to
// twice its size between collections. Instead, the heap may grow by growthBytes, but by no less
// than leastPercent and no more than mostPercent of itself. The fixed amount keeps a small heap
// from being collected all the time.
const (
	leastPercent = 20
	growthBytes  = 24 << 20
	mostPercent  = 150
)

// limitHeapGrowth sets the collector's pace as the cache grows, until ctx ends.
func limitHeapGrowth(ctx context.Context) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for current := 0; ; {
		metrics.Read(live)
		// Each change stops the world.
		if percent := gcPercent(live[0].Value.Uint64()); percent != current {
			debug.SetGCPercent(percent)
			current = percent
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func gcPercent(liveBytes uint64) int {
	return min(mostPercent, max(leastPercent, int(100*growthBytes/max(liveBytes, 1))))
}
