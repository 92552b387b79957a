package controllers

import (
	"crypto"
	"runtime"
	"sync"

	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/keys"
)

// A keyMaker generates RSA keys, which take up to seconds, away from the
// reconcilers, so that a batch of them delays nothing else.
type keyMaker struct {
	done  func(dependant)
	lanes map[lane]chan struct{}

	mu     sync.Mutex
	orders map[dependant]*keyOrder
}

// A lane has its own limit on the work in hand, so that a small key does not
// queue behind large ones, nor a cluster authority's behind its tenants'.
type lane struct {
	algorithm  keys.Algorithm
	privileged bool
}

type keyOrder struct {
	lane lane
	key  crypto.Signer
	err  error
	// takenFor is the version of the Secret that the key was last handed out for.
	takenFor *string
}

func newKeyMaker(done func(dependant)) *keyMaker {
	m := &keyMaker{done: done, lanes: map[lane]chan struct{}{}, orders: map[dependant]*keyOrder{}}
	for _, algorithm := range []keys.Algorithm{keys.RSA2048, keys.RSA3072, keys.RSA4096} {
		m.lanes[lane{algorithm, false}] = make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2))
		m.lanes[lane{algorithm, true}] = make(chan struct{}, 1)
	}
	return m
}

// take returns a key, or [plan.ErrKeyPending] and calls done later. The same key
// is handed out again for as long as the Secret's version shows it was not stored.
func (m *keyMaker) take(d dependant, l lane, version string) (crypto.Signer, error) {
	if m.lanes[l] == nil {
		return keys.Generate(l.algorithm)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	order := m.orders[d]
	switch {
	case order == nil || order.lane != l || order.takenFor != nil && *order.takenFor != version:
		m.orders[d] = &keyOrder{lane: l}
		go m.make(d, m.orders[d])
	case order.err != nil:
		delete(m.orders, d)
		return nil, order.err
	case order.key != nil:
		order.takenFor = &version
		return order.key, nil
	}
	return nil, plan.ErrKeyPending
}

func (m *keyMaker) make(d dependant, order *keyOrder) {
	m.lanes[order.lane] <- struct{}{}
	defer func() { <-m.lanes[order.lane] }()

	m.mu.Lock()
	wanted := m.orders[d] == order
	m.mu.Unlock()
	if !wanted {
		return
	}
	key, err := keys.Generate(order.lane.algorithm)
	m.mu.Lock()
	order.key, order.err = key, err
	m.mu.Unlock()
	m.done(d)
}

// release drops an object's key, which is now stored or no longer wanted.
func (m *keyMaker) release(d dependant) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.orders, d)
}
