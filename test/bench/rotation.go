package main

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

// A rotation holds the measurements of one root rotation.
type rotation struct {
	took time.Duration
	// pace is the pace of the writes to the leaves' Secrets and statuses.
	pace          pace
	writesPerLeaf float64
	// authorityWrites counts the writes to the authorities' statuses.
	authorityWrites int
	// latencies are how long each request that was made meanwhile took to be Ready.
	latencies []time.Duration
}

// rotate takes the root through a rotation, while a new request comes each second.
// The floors in races take turns with the operator, and make a quarter as many writes.
func (r *rig) rotate(leaves int, races ...*race) rotation {
	const writesPerLeaf, leavesPerRequest = 4, 2
	others := rivals(races)
	for _, c := range others {
		c.again(leaves / leavesPerRequest)
	}
	others.begin()
	old := r.authority("root").Status.KeyID
	before, usedBefore, started := r.observe(), must(r.operator.ProcessorTime()), time.Now()
	r.startRotation("root")
	r.profile(fmt.Sprint("rotation-", leaves))

	var measured rotation
	var paused time.Duration
	clock := func() time.Duration { return time.Since(started) - paused }
	first := r.revision()
	revision, nextTurn := first, turn
	var recovered time.Duration
	r.awaitEvery(time.Second, func() bool {
		// The lease and the new request make a few writes of their own.
		last := revision
		revision = r.revision()
		if revision-last > 20 {
			measured.took = clock()
		}
		if clock() > nextTurn {
			pause := others.catchUp(r, (revision-first)/writesPerLeaf/leavesPerRequest)
			paused += pause
			// Go's collector is owed a quarter of the time since its cycle began, pauses included,
			// and takes both of two cores until it has had that. No user's request meets this.
			recovered, nextTurn = clock()+pause/2, clock()+3*turn
		}
		if clock() < recovered {
			return false
		}
		name := home(fmt.Sprint("new-", len(measured.latencies)))
		measured.latencies = append(measured.latencies, r.timeToReady(newRequest(name)))
		// The old root leaves the leaves only once it has left the authority.
		return clock()-measured.took > 4*time.Second && r.hasRotated("root", old)
	})
	seen, used := r.observe().since(before), must(r.operator.ProcessorTime())-usedBefore
	others.end(r, leaves/leavesPerRequest)
	r.expectOneRoot()

	made := seen.secrets + seen.statuses - 2*len(measured.latencies)
	measured.pace = newPace(made, measured.took, seen, used)
	measured.writesPerLeaf = float64(made) / float64(leaves+len(measured.latencies))
	measured.authorityWrites = seen.authorities
	return measured
}

func (r *rig) startRotation(authority string) {
	r.patchAuthority(authority, `{"metadata":{"annotations":{"`+v1.RotateAnnotation+`":"1"}}}`)
}

func (r *rig) hasRotated(authority, oldKey string) bool {
	status := r.authority(authority).Status
	return status.KeyID != oldKey && status.Rotation == nil
}

// revision returns etcd's revision, which counts every write. Reading it costs far less than the server's metrics.
func (r *rig) revision() int {
	var none v1.HMACKeyList
	check(r.List(r.ctx, &none))
	return must(strconv.Atoi(none.ResourceVersion))
}

func (r *rig) expectOneRoot() {
	var root corev1.Secret
	check(r.Get(r.ctx, home("root"), &root))
	checkAll(r, &corev1.SecretList{}, func(secret *corev1.Secret) error {
		if !bytes.Equal(secret.Data["ca.crt"], root.Data["ca.crt"]) {
			return fmt.Errorf("%s still had the old root when the clock stopped", client.ObjectKeyFromObject(secret))
		}
		return nil
	})
}

func (m rotation) print(floorWritesPerSecond float64) {
	row("time, with 2s of waits", "", "%v", m.took.Round(time.Second))
	row("Secret and status writes per leaf", "4", "%.2f, and %d to the authorities in all", m.writesPerLeaf, m.authorityWrites)
	row("writes a second", "0.75", "%.0f; %.2f of the bare floor's %.0f", m.pace.perSecond, m.pace.perSecond/floorWritesPerSecond, floorWritesPerSecond)
	row("processor time for each", "", "the API server %.1f ms; the operator %.1f", m.pace.apiServer, m.pace.operator)
	printLatencies("a new request meanwhile", "1s", m.latencies)
}

func printLatencies(what, target string, all []time.Duration) {
	row(what, target, "median %v, worst %v of %d", median(all).Round(time.Millisecond), slices.Max(all).Round(time.Millisecond), len(all))
}
