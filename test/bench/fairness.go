package main

import (
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

const (
	quietNamespace = "quiet"
	floodSize      = 3000
	// floodWorkers is enough for the flood to come much faster than it is issued.
	floodWorkers = 64
)

func fairness(ctx context.Context) {
	heading("A quiet namespace beside a busy one")
	r := newRig(ctx)
	defer r.close()
	r.admitTenants()
	for _, name := range []string{quietNamespace, "busy"} {
		check(r.Create(ctx, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: name}}))
	}
	r.start()
	r.timeToReady(newRequest(home("first")))

	r.besideFlood(floodSize, "ECDSA-P256", "ECDSA-P256", "1s")
	r.awaitIdle()
	r.besideRotation()
	r.besideFlood(300, "RSA-2048", "RSA-2048", "2s")
	r.besideFlood(200, "RSA-4096", "ECDSA-P256", "1s")
}

// besideFlood times requests with one kind of key, once another namespace has applied many.
func (r *rig) besideFlood(size int, theirs, ours v1.KeyAlgorithm, target string) {
	request := func(namespace string, i int, algorithm v1.KeyAlgorithm) *v1.CertificateRequest {
		request := newRequest(types.NamespacedName{Namespace: namespace, Name: fmt.Sprintf("of-%d-%d", size, i)})
		request.Spec.PrivateKey = &v1.RequestKey{Algorithm: algorithm}
		return request
	}
	eachWith(floodWorkers, size, func(i int) error { return r.Create(r.ctx, request("busy", i, theirs)) })
	var latencies []time.Duration
	for i := range 11 {
		latencies = append(latencies, r.timeToReady(request(quietNamespace, i, ours)))
	}
	if last := request("busy", size-1, theirs); isReady(&r.request(client.ObjectKeyFromObject(last)).Status.Status) {
		check(fmt.Errorf("the flood of %d ended before the last request beside it", size))
	}
	printLatencies(fmt.Sprintf("%s behind %d %s", ours, size, theirs), target, latencies)
}

// besideRotation rotates a small hierarchy alone, and then while the large one rotates.
// Its leaves share the busy namespace, so only turns among rotations can help them.
func (r *rig) besideRotation() {
	const leaves = 20
	var took []time.Duration
	for _, name := range []string{"alone", "beside"} {
		spec := v1.CertificateAuthoritySpec{Rotation: quickRotation, Policy: tenantPolicy}
		check(r.Create(r.ctx, &v1.CertificateAuthority{ObjectMeta: named(name), Spec: spec}))
		for i := range leaves {
			request := newRequest(types.NamespacedName{Namespace: "busy", Name: fmt.Sprint(name, "-", i)})
			request.Spec.IssuerRef.Name = v1.ObjectName(name)
			r.timeToReady(request)
		}
	}
	large := r.authority("root").Status.KeyID
	for _, name := range []string{"alone", "beside"} {
		if name == "beside" {
			r.startRotation("root")
			revision := r.revision()
			r.awaitEvery(100*time.Millisecond, func() bool { return r.revision() > revision+100 })
		}
		old, started := r.authority(name).Status.KeyID, time.Now()
		r.startRotation(name)
		r.awaitEvery(100*time.Millisecond, func() bool { return r.hasRotated(name, old) })
		took = append(took, time.Since(started).Round(100*time.Millisecond))
	}
	row(fmt.Sprintf("a rotation of %d leaves", leaves), "", "%v beside one of %d; %v alone", took[1], floodSize, took[0])
	r.awaitEvery(time.Second, func() bool { return r.hasRotated("root", large) })
	r.awaitIdle()
}
