package workload

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

// Traffic never stops, but it leaves most of two cores to the API server and
// the operator: up to 200 exchanges a second.
const (
	callers  = 2
	interval = 10 * time.Millisecond
)

// An Exchange is one attempt by a workload to be accepted by another. It
// returns the identifier of the key that vouched for it.
type Exchange func(from, to int) (signer string, err error)

// A Tally is what has come of the traffic.
type Tally struct {
	Exchanges int
	Failures  []error
	// Signers are the keys that vouched in successful exchanges.
	Signers []string
}

// Traffic is a stream of exchanges between random pairs of workloads.
type Traffic struct {
	cancel  context.CancelFunc
	callers sync.WaitGroup

	mu    sync.Mutex
	tally Tally
}

// StartTraffic needs at least two workloads, since none calls itself.
func StartTraffic(ctx context.Context, seed uint64, workloads int, exchange Exchange) *Traffic {
	t := &Traffic{}
	ctx, t.cancel = context.WithCancel(ctx)
	for caller := range uint64(callers) {
		random := rand.New(rand.NewPCG(seed, caller))
		t.callers.Go(func() {
			began := time.Now()
			for {
				if !sleep(ctx, interval-time.Since(began)) {
					return
				}
				began = time.Now()
				from := random.IntN(workloads)
				to := (from + 1 + random.IntN(workloads-1)) % workloads
				t.attempt(exchange, from, to)
			}
		})
	}
	return t
}

func (t *Traffic) attempt(exchange Exchange, from, to int) {
	signer, err := exchange(from, to)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.tally.Exchanges++
	if err != nil {
		t.tally.Failures = append(t.tally.Failures, fmt.Errorf("%s, from workload %d to %d: %w", time.Now().Format("15:04:05.000"), from, to, err))
	} else if !slices.Contains(t.tally.Signers, signer) {
		t.tally.Signers = append(t.tally.Signers, signer)
	}
}

// Tally returns the count so far.
func (t *Traffic) Tally() Tally {
	t.mu.Lock()
	defer t.mu.Unlock()
	return Tally{t.tally.Exchanges, slices.Clone(t.tally.Failures), slices.Clone(t.tally.Signers)}
}

// Stop lets the exchanges under way finish, and returns the final count.
func (t *Traffic) Stop() Tally {
	t.cancel()
	t.callers.Wait()
	return t.Tally()
}
