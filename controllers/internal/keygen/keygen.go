// Package keygen generates RSA keys, which take up to seconds, away from the
// reconcilers, so that a batch of them delays nothing else.
package keygen

import (
	"crypto"
	"fmt"
	"runtime"
	"sync"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/keys"
)

// A Generator has at most one key in the making for each object.
type Generator struct {
	done func(dependants.ID)
	// slots bounds the work in hand, for each pool.
	slots map[pool]chan struct{}

	mu   sync.Mutex
	jobs map[dependants.ID]*job
}

// A Request is for one key.
type Request struct {
	Algorithm keys.Algorithm
	// Privileged is set for a cluster authority's.
	Privileged bool
	// SecretVersion is the resource version of the Secret that it is for, if
	// that exists.
	SecretVersion string
}

// Each pool has workers of its own, so that a small key does not queue behind
// large ones, nor a cluster authority's behind its tenants'.
type pool struct {
	algorithm  keys.Algorithm
	privileged bool
}

type job struct {
	pool pool
	key  crypto.Signer
	err  error
	// takenFor is the version of the Secret that the key was last handed out for.
	takenFor *string
}

// New returns a generator that calls done when an object's key is ready.
func New(done func(dependants.ID)) *Generator {
	g := &Generator{done: done, slots: map[pool]chan struct{}{}, jobs: map[dependants.ID]*job{}}
	for _, algorithm := range []keys.Algorithm{keys.RSA2048, keys.RSA3072, keys.RSA4096} {
		g.slots[pool{algorithm, false}] = make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2))
		g.slots[pool{algorithm, true}] = make(chan struct{}, 1)
	}
	return g
}

// ErrStarted is the first [plan.ErrKeyPending] for each key.
var ErrStarted = fmt.Errorf("%w", plan.ErrKeyPending)

// Take returns a key, or [plan.ErrKeyPending] and calls done later. The same key
// is handed out again for as long as the Secret's version shows it was not stored.
func (g *Generator) Take(id dependants.ID, r Request) (crypto.Signer, error) {
	p := pool{r.Algorithm, r.Privileged}
	if g.slots[p] == nil {
		return keys.Generate(r.Algorithm) // Any other kind is quick.
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	j := g.jobs[id]
	switch {
	case j == nil, j.pool != p, j.takenFor != nil && *j.takenFor != r.SecretVersion:
		g.jobs[id] = &job{pool: p}
		go g.run(id, g.jobs[id])
		return nil, ErrStarted
	case j.err != nil:
		delete(g.jobs, id)
		return nil, j.err
	case j.key != nil:
		j.takenFor = &r.SecretVersion
		return j.key, nil
	}
	return nil, plan.ErrKeyPending
}

// Release drops an object's key, which is now stored or no longer wanted.
func (g *Generator) Release(id dependants.ID) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.jobs, id)
}

func (g *Generator) run(id dependants.ID, j *job) {
	g.slots[j.pool] <- struct{}{}
	defer func() { <-g.slots[j.pool] }()
	g.mu.Lock()
	wanted := g.jobs[id] == j
	g.mu.Unlock()
	if !wanted {
		return
	}
	key, err := keys.Generate(j.pool.algorithm)
	g.mu.Lock()
	j.key, j.err = key, err
	g.mu.Unlock()
	g.done(id)
}
