package main

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

// A drain is the operator's run through a backlog.
type drain struct {
	perSecond, writesEach, peakMiB float64
	sample                         sample
}

// drain times the operator from the start of its process until n requests that
// were there before it are Ready. It leaves the operator running.
func (r *rig) drain(n int) drain {
	r.createRequests("web-", n, "")
	before := r.writes()
	started := time.Now()
	r.start()
	r.await(func() bool { return len(r.log.names()) >= n })
	// An issuance is logged before its status is written, and this many may be in hand.
	for _, name := range r.log.names()[max(0, n-32):] {
		r.await(func() bool { return isReady(&r.request(name).Status.Status) })
	}
	d := drain{perSecond: float64(n) / time.Since(started).Seconds(), sample: r.sample("web-0")}

	var all v1.CertificateRequestList
	check(r.List(r.ctx, &all))
	for i := range all.Items {
		if !isReady(&all.Items[i].Status.Status) {
			check(fmt.Errorf("%s was not Ready when the clock stopped", all.Items[i].Name))
		}
	}
	d.writesEach = float64(r.writes().since(before).total()) / float64(n)
	d.peakMiB = r.peakMiB()
	return d
}

// A sample is what the operator wrote for one request, for the floor to copy.
type sample struct {
	secret corev1.Secret
	patch  []byte
}

func (r *rig) sample(name string) (s sample) {
	check(r.Get(r.ctx, client.ObjectKey{Namespace: namespace, Name: name}, &s.secret))
	s.patch = fmt.Appendf(nil, `{"status":%s}`, must(json.Marshal(r.request(name).Status)))
	return s
}

// floorWrites makes the two writes without which no request can become Ready.
func (r *rig) floorWrites(request *v1.CertificateRequest, s sample) error {
	secret := &corev1.Secret{ObjectMeta: named(request.Name), Type: s.secret.Type, Data: s.secret.Data}
	if err := r.Create(r.ctx, secret.DeepCopy()); err != nil {
		return err
	}
	return r.Status().Patch(r.ctx, request, client.RawPatch(types.MergePatchType, s.patch))
}

// floor returns the bare client's requests a second, on a control plane of its own.
func floor(ctx context.Context, n int, s sample) float64 {
	r := newRig(ctx)
	defer r.close()
	requests := r.createRequests("web-", n, "")
	started := time.Now()
	each(n, func(i int) error { return r.floorWrites(requests[i], s) })
	return float64(n) / time.Since(started).Seconds()
}

func smallBacklog(ctx context.Context) {
	heading("A backlog of %d requests, from process start (median of %d)", *small, *rounds)
	var ours, floors, ratios, writes, peaks []float64
	for range *rounds {
		r := newRig(ctx)
		d := r.drain(*small)
		r.close()
		f := floor(ctx, *small, d.sample)
		ours = append(ours, d.perSecond)
		floors = append(floors, f)
		ratios = append(ratios, d.perSecond/f)
		writes = append(writes, d.writesEach)
		peaks = append(peaks, d.peakMiB)
	}
	row("a second", "", "%.0f; the floor %.0f", median(ours), median(floors))
	row("share of the floor", "0.7, aiming for 0.85", "%.2f of %.2f", median(ratios), ratios)
	row("API writes per certificate", "2.2", "%.2f", median(writes))
	row("peak memory", "70 MiB", "%.0f MiB", median(peaks))
}

func singleRequest(ctx context.Context) {
	const tries = 51
	heading("One request alone, from its creation to Ready (median of %d)", tries)
	r := newRig(ctx)
	defer r.close()
	r.start()
	var ours, floors []time.Duration
	for i := range tries {
		ours = append(ours, r.timeToReady(fmt.Sprint("web-", i)))
	}
	check(r.operator.Stop())
	s := r.sample("web-0")
	for i := range tries {
		request := newRequest(fmt.Sprint("floor-", i))
		started := time.Now()
		check(r.Create(ctx, request))
		check(r.floorWrites(request, s))
		floors = append(floors, time.Since(started))
	}
	row("latency", "3 times the floor", "%v; the floor %v; %.1f times",
		median(ours).Round(100*time.Microsecond), median(floors).Round(100*time.Microsecond), float64(median(ours))/float64(median(floors)))

	r.start()
	r.createRequests("rsa-", 200, "RSA-4096")
	row("behind 200 RSA-4096 keys", "1s", "%v", r.timeToReady("behind").Round(time.Millisecond))
}
