package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

// A backlog is requests that are there before the operator is.
type backlog struct {
	size int
	// tenants is how many namespaces the requests are spread over. With none, they are in the authorities' namespace.
	tenants int
	// prefix keeps the requests' names apart from those of an earlier backlog.
	prefix string
}

func (b backlog) String() string {
	if b.tenants == 0 {
		return fmt.Sprintf("%d requests", b.size)
	}
	return fmt.Sprintf("%d requests in %d namespaces", b.size, b.tenants)
}

func (b backlog) name(i int) types.NamespacedName {
	name := home(fmt.Sprint(b.prefix, "web-", i))
	if b.tenants > 0 {
		name.Namespace = fmt.Sprint("tenant-", i%b.tenants)
	}
	return name
}

func (r *rig) create(b backlog) []*v1.CertificateRequest {
	if b.tenants > 0 {
		r.admitTenants()
	}
	each(b.tenants, func(i int) error {
		return r.Create(r.ctx, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: b.name(i).Namespace}})
	})
	requests := make([]*v1.CertificateRequest, b.size)
	each(b.size, func(i int) error {
		requests[i] = newRequest(b.name(i))
		return r.Create(r.ctx, requests[i].DeepCopy())
	})
	return requests
}

// A pace is how fast some requests or writes went, and what each cost.
type pace struct {
	perSecond, writes float64
	// apiServer and operator are processor time, in milliseconds.
	apiServer, operator float64
}

func newPace(n int, took time.Duration, seen observation, operator time.Duration) pace {
	return pace{
		perSecond: float64(n) / took.Seconds(), writes: float64(seen.writes()) / float64(n),
		apiServer: 1000 * seen.processorSeconds / float64(n), operator: 1000 * operator.Seconds() / float64(n),
	}
}

// drain times the operator from the start of its process until a backlog is Ready.
// The floors in races take turns with it. It leaves the operator running.
func (r *rig) drain(b backlog, races ...*race) pace {
	r.create(b)
	others := rivals(races)
	others.begin()
	before, started := r.observe(), time.Now()
	r.start()
	r.profile(fmt.Sprint("backlog-", b.size))
	var paused time.Duration
	turnStarted := started
	r.await(func() bool {
		issued := len(r.log.names())
		if time.Since(turnStarted) > turn && issued < b.size {
			paused += others.catchUp(r, issued)
			turnStarted = time.Now()
		}
		return issued >= b.size
	})
	// An issuance is logged before its status is written, and this many may be in hand.
	last := r.log.names()[max(0, b.size-32):]
	each(len(last), func(i int) error {
		r.await(func() bool { return isReady(&r.request(last[i]).Status.Status) })
		return nil
	})
	took, operator := time.Since(started)-paused, must(r.operator.ProcessorTime())
	p := newPace(b.size, took, r.observe().since(before), operator)
	others.end(r, b.size)

	checkAll(r, &v1.CertificateRequestList{}, func(request *v1.CertificateRequest) error {
		if !isReady(&request.Status.Status) {
			return fmt.Errorf("%s was not Ready when the clock stopped", client.ObjectKeyFromObject(request))
		}
		return nil
	})
	return p
}

// peakAfterDrain drains the small backlog, and returns the operator's peak memory.
func (r *rig) peakAfterDrain() float64 {
	r.drain(backlog{size: *small})
	return r.peakMiB()
}

func smallBacklog(ctx context.Context) {
	b := backlog{size: *small}
	heading("A backlog of %v, from process start (median of %d)", b, *rounds)
	var ours, bare, full []pace
	var bareShares, fullShares, peaks []float64
	for round := range *rounds {
		r, bareRace, fullRace := newRig(ctx), newRace(ctx, b, false), newRace(ctx, b, true)
		ours = append(ours, r.drain(b, bareRace, fullRace))
		peaks = append(peaks, r.peakMiB())
		bare, full = append(bare, bareRace.pace()), append(full, fullRace.pace())
		for _, used := range []*rig{r, bareRace.rig, fullRace.rig} {
			used.close()
		}
		bareShares = append(bareShares, ours[round].perSecond/bare[round].perSecond)
		fullShares = append(fullShares, ours[round].perSecond/full[round].perSecond)
	}
	printPace(medianPace(ours), medianPace(bare))
	row("share of the bare floor", "0.77", "%.2f of %.2f", median(bareShares), bareShares)
	row("of the floor with our whole status", "", "%.2f; it makes %.0f a second", median(fullShares), medianPace(full).perSecond)
	row("peak memory", "", "%.0f MiB", median(peaks))
}

func printPace(ours, bare pace) {
	row("a second", "", "%.0f; the bare floor %.0f", ours.perSecond, bare.perSecond)
	row("API writes per certificate", "2.2", "%.2f", ours.writes)
	row("the API server's time for each", "", "%.1f ms; for the bare floor %.1f", ours.apiServer, bare.apiServer)
	row("the operator's", "", "%.1f ms", ours.operator)
}

// medianPace returns the run whose speed is the median.
func medianPace(runs []pace) pace {
	sorted := slices.SortedFunc(slices.Values(runs), func(a, b pace) int { return cmp.Compare(a.perSecond, b.perSecond) })
	return sorted[len(sorted)/2]
}

func singleRequest(ctx context.Context) {
	const tries = 51
	heading("One request alone, from its creation to Ready (median of %d)", tries)
	r := newRig(ctx)
	defer r.close()
	r.start()
	var ours, floors []time.Duration
	for i := range tries {
		ours = append(ours, r.timeToReady(newRequest(home(fmt.Sprint("web-", i)))))
	}
	check(r.operator.Stop())
	bare, _ := r.floors(home("web-0"))
	for i := range tries {
		request := newRequest(home(fmt.Sprint("floor-", i)))
		started := time.Now()
		check(r.Create(ctx, request))
		check(bare.write(r, request))
		floors = append(floors, time.Since(started))
	}
	row("latency", "3 times the floor", "%v; the bare floor %v; %.1f times",
		median(ours).Round(100*time.Microsecond), median(floors).Round(100*time.Microsecond), float64(median(ours))/float64(median(floors)))
}
