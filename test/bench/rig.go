package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/controlplane"
)

const (
	namespace = "certwright-system"
	// floorWorkers is how many requests the floor has in hand at once.
	floorWorkers = 8
)

// A rig is a fresh control plane with a root and an intermediate, both issued.
type rig struct {
	client.WithWatch
	ctx      context.Context
	plane    *controlplane.ControlPlane
	operator *controlplane.Operator
	log      *issuanceLog
}

func newRig(ctx context.Context) *rig {
	r := &rig{ctx: ctx, plane: must(controlplane.Start(controlplane.Options{}))}
	scheme := runtime.NewScheme()
	config := rest.CopyConfig(r.plane.Config)
	check(errors.Join(corev1.AddToScheme(scheme), appsv1.AddToScheme(scheme), apiextensionsv1.AddToScheme(scheme), v1.AddToScheme(scheme)))
	config.QPS = -1
	r.WithWatch = must(client.NewWithWatch(config, client.Options{Scheme: scheme}))
	check(r.Create(ctx, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: namespace}}))

	rotation := &v1.AuthorityRotation{Propagation: "1s", Overlap: "1s"}
	check(r.Create(ctx, &v1.CertificateAuthority{ObjectMeta: named("root"), Spec: v1.CertificateAuthoritySpec{Rotation: rotation}}))
	check(r.Create(ctx, &v1.CertificateAuthority{ObjectMeta: named("services"), Spec: v1.CertificateAuthoritySpec{IssuerRef: &v1.IssuerReference{Name: "root"}}}))
	r.start()
	r.await(func() bool { return isReady(&r.authority("services").Status.Status) })
	check(r.operator.Stop())
	return r
}

func (r *rig) close() { check(r.plane.Stop()) }

// start runs the operator as it is installed: under a lease.
func (r *rig) start(args ...string) {
	r.log = &issuanceLog{}
	r.operator = must(r.plane.StartOperator(r.ctx, controlplane.OperatorOptions{
		LeaderElect: true, Log: r.log, Args: append(args, "--pprof-bind-address", *profile),
	}))
}

func (r *rig) peakMiB() float64 { return float64(must(r.operator.PeakMemory())) / (1 << 20) }

func (r *rig) await(done func() bool) { r.awaitEvery(10*time.Millisecond, done) }

func (r *rig) awaitEvery(interval time.Duration, done func() bool) {
	check(wait.PollUntilContextTimeout(r.ctx, interval, 30*time.Minute, true, func(context.Context) (bool, error) { return done(), nil }))
}

func (r *rig) authority(name string) *v1.CertificateAuthority {
	a := &v1.CertificateAuthority{}
	check(r.Get(r.ctx, client.ObjectKey{Namespace: namespace, Name: name}, a))
	return a
}

func (r *rig) request(name string) *v1.CertificateRequest {
	request := &v1.CertificateRequest{}
	check(r.Get(r.ctx, client.ObjectKey{Namespace: namespace, Name: name}, request))
	return request
}

func (r *rig) patchAuthority(name, patch string) {
	check(r.Patch(r.ctx, &v1.CertificateAuthority{ObjectMeta: named(name)}, client.RawPatch("application/merge-patch+json", []byte(patch))))
}

func (r *rig) createRequests(prefix string, n int, algorithm v1.KeyAlgorithm) []*v1.CertificateRequest {
	requests := make([]*v1.CertificateRequest, n)
	each(n, func(i int) error {
		requests[i] = newRequest(fmt.Sprint(prefix, i))
		if algorithm != "" {
			requests[i].Spec.PrivateKey = &v1.RequestKey{Algorithm: algorithm}
		}
		return r.Create(r.ctx, requests[i])
	})
	return requests
}

// timeToReady creates one request, and watches it until it is Ready.
func (r *rig) timeToReady(name string) time.Duration {
	events := must(r.Watch(r.ctx, &v1.CertificateRequestList{}, client.InNamespace(namespace), client.MatchingFields{"metadata.name": name}))
	defer events.Stop()
	started := time.Now()
	check(r.Create(r.ctx, newRequest(name)))
	for e := range events.ResultChan() {
		if request, ok := e.Object.(*v1.CertificateRequest); ok && isReady(&request.Status.Status) {
			return time.Since(started)
		}
	}
	check(fmt.Errorf("the watch of %s ended before it was Ready", name))
	return 0
}

func newRequest(name string) *v1.CertificateRequest {
	return &v1.CertificateRequest{ObjectMeta: named(name), Spec: v1.CertificateRequestSpec{
		IssuerRef: &v1.IssuerReference{Name: "services"}, DNSNames: []string{name + ".shop.svc", name + ".shop.svc.cluster.local"},
	}}
}

func named(name string) metav1.ObjectMeta { return metav1.ObjectMeta{Namespace: namespace, Name: name} }

func isReady(status *v1.Status) bool {
	return meta.IsStatusConditionTrue(status.Conditions, v1.ConditionReady)
}

// each calls do for 0 to n-1, as many at a time as the floor does.
func each(n int, do func(i int) error) {
	var group errgroup.Group
	group.SetLimit(floorWorkers)
	for i := range n {
		group.Go(func() error { return do(i) })
	}
	check(group.Wait())
}
