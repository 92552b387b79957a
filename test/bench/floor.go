package main

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

// floorWorkers is how many requests a floor has in hand at once.
const floorWorkers = 8

// A floor is a client that signs nothing. For each request it creates a Secret with the
// files that the operator wrote for one, and patches the status.
type floor struct {
	files map[string][]byte
	patch []byte
}

// floors returns the bare one, whose status is one condition, and the one that writes
// the operator's whole status.
func (r *rig) floors(sample types.NamespacedName) (bare, full floor) {
	var secret corev1.Secret
	check(r.Get(r.ctx, sample, &secret))
	ready := fmt.Sprintf(`{"type":"Ready","status":"True","reason":"Issued","message":"","lastTransitionTime":%q}`, time.Now().Format(time.RFC3339))
	bare = floor{secret.Data, fmt.Appendf(nil, `{"status":{"conditions":[%s]}}`, ready)}
	full = floor{secret.Data, fmt.Appendf(nil, `{"status":%s}`, must(json.Marshal(r.request(sample).Status)))}
	return bare, full
}

func (f floor) write(r *rig, request *v1.CertificateRequest) error {
	secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: request.Namespace, Name: request.Name}, Type: corev1.SecretTypeTLS, Data: f.files}
	if err := r.Create(r.ctx, secret.DeepCopy()); err != nil {
		return err
	}
	return r.Status().Patch(r.ctx, request.DeepCopy(), client.RawPatch(types.MergePatchType, f.patch))
}

// A race is a floor at work on a control plane of its own. A shared machine's speed may
// halve within a minute, so it and the operator take turns, and each has its own clock.
type race struct {
	floor
	rig     *rig
	waiting []*v1.CertificateRequest

	done   int
	took   time.Duration
	before observation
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

// catchUp works until it has done n requests in all.
func (c *race) catchUp(n int) {
	if c.done == 0 {
		c.before = c.rig.observe()
	}
	some := c.waiting[:n-c.done]
	started := time.Now()
	each(len(some), func(i int) error { return c.write(c.rig, some[i]) })
	c.took += time.Since(started)
	c.waiting, c.done = c.waiting[len(some):], n
}

// sample makes some more requests, off the clock, and works through those.
func (c *race) sample(n int) {
	c.waiting = make([]*v1.CertificateRequest, n)
	each(n, func(i int) error {
		c.waiting[i] = newRequest(home(fmt.Sprint("more-", c.done+i)))
		return c.rig.Create(c.rig.ctx, c.waiting[i].DeepCopy())
	})
	c.catchUp(c.done + n)
}

func (c *race) pace() pace { return newPace(c.done, c.took, c.rig.observe().since(c.before), 0) }

// turn is how long the operator works at a time. It must not then be paused for as long as its lease.
const turn = 2 * time.Second

// whilePaused does something off the operator's clock, and returns how long that took.
func (r *rig) whilePaused(do func()) time.Duration {
	defer r.operator.Pause()()
	// The API server is still at the writes that were under way, which are the operator's.
	time.Sleep(50 * time.Millisecond)
	started := time.Now()
	do()
	return time.Since(started)
}
