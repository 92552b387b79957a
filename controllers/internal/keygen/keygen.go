// Package keygen generates RSA keys, which take up to seconds, away from the
// reconcilers, so that a batch of them delays nothing else. Namespaces take turns.
package keygen

import (
	"context"
	"crypto"
	"runtime"
	"sync"

	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/keys"
)

// A Generator has at most one key in the making for each object.
type Generator struct {
	done  func(hierarchy.ID)
	pools map[pool]*queue.Pool

	mu   sync.Mutex
	jobs map[hierarchy.ID]*job
}

// A Request is for one key.
type Request struct {
	Algorithm keys.Algorithm
	// Privileged is set for a cluster authority's key.
	Privileged bool
	// SecretVersion is the resource version of the Secret that the key is for, or
	// empty if the Secret does not exist.
	SecretVersion string
}

// Each pool has workers of its own, so that a small key does not queue behind
// large ones, nor a cluster authority's key behind its tenants' keys.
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
func New(locate func(hierarchy.ID) queue.Place, done func(hierarchy.ID)) *Generator {
	g := &Generator{done: done, pools: map[pool]*queue.Pool{}, jobs: map[hierarchy.ID]*job{}}
	for _, algorithm := range []keys.Algorithm{keys.RSA2048, keys.RSA3072, keys.RSA4096} {
		g.pools[pool{algorithm, false}] = queue.NewPool(max(1, runtime.GOMAXPROCS(0)/2), locate)
		g.pools[pool{algorithm, true}] = queue.NewPool(1, locate)
	}
	return g
}

// Start generates keys until ctx ends.
func (g *Generator) Start(ctx context.Context) error {
	for p, workers := range g.pools {
		workers.Start(ctx, func(id hierarchy.ID) { g.generate(id, p) })
	}
	<-ctx.Done()
	return nil
}

// Take returns an object's key if it is ready. Otherwise it returns [plan.ErrKeyPending], and
// the generator calls done later. The same key is handed out again for as long as the
// Secret's version shows that the key was not stored.
func (g *Generator) Take(id hierarchy.ID, r Request) (crypto.Signer, error) {
	p := pool{r.Algorithm, r.Privileged}
	if g.pools[p] == nil {
		return keys.Generate(r.Algorithm) // Any other kind is quick.
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	j := g.jobs[id]
	switch {
	case j == nil, j.pool != p, j.takenFor != nil && *j.takenFor != r.SecretVersion:
		g.jobs[id] = &job{pool: p}
		g.pools[p].Add(id)
		return nil, plan.ErrKeyStarted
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
func (g *Generator) Release(id hierarchy.ID) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.jobs, id)
}

// generate makes an object's key. It does nothing for a job that was dropped or replaced while it waited.
func (g *Generator) generate(id hierarchy.ID, p pool) {
	g.mu.Lock()
	j := g.jobs[id]
	wanted := j != nil && j.pool == p && j.key == nil && j.err == nil
	g.mu.Unlock()
	if !wanted {
		return
	}
	key, err := keys.Generate(p.algorithm)
	g.mu.Lock()
	j.key, j.err = key, err
	g.mu.Unlock()
	g.done(id)
}
