package main

import (
	"context"
	"encoding/json"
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
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/pager"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/controlplane"
)

const (
	// namespace is where the authorities are.
	namespace = "certwright-system"
)

var (
	quickRotation = &v1.AuthorityRotation{Propagation: "1s", Overlap: "1s"}
	tenantPolicy  = []v1.PolicyEntry{{
		NamespaceSelector: &metav1.LabelSelector{},
		DNSNames:          []string{"**.{namespace}.svc", "**.{namespace}.svc.cluster.local"},
	}}
)

// A rig is a fresh control plane with a root and an intermediate, both issued.
type rig struct {
	client.WithWatch
	ctx      context.Context
	plane    *controlplane.ControlPlane
	operator *controlplane.Operator
	log      *issuanceLog
	// profiler is the address of the operator's profiler, or "0".
	profiler string
}

func newRig(ctx context.Context) *rig {
	r := &rig{ctx: ctx, plane: must(controlplane.Start(controlplane.Options{}))}
	scheme := runtime.NewScheme()
	config := rest.CopyConfig(r.plane.Config)
	check(errors.Join(corev1.AddToScheme(scheme), appsv1.AddToScheme(scheme), apiextensionsv1.AddToScheme(scheme), v1.AddToScheme(scheme)))
	config.QPS = -1
	r.WithWatch = must(client.NewWithWatch(config, client.Options{Scheme: scheme}))
	check(r.Create(ctx, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: namespace}}))

	check(r.Create(ctx, &v1.CertificateAuthority{ObjectMeta: named("root"), Spec: v1.CertificateAuthoritySpec{Rotation: quickRotation}}))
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
	r.profiler = "0"
	if *profiles != "" {
		check(controlplane.ChooseAddresses(&r.profiler))
	}
	r.operator = must(r.plane.StartOperator(r.ctx, controlplane.OperatorOptions{
		LeaderElect: true, Log: r.log, Args: append(args, "--pprof-bind-address", r.profiler),
	}))
}

func (r *rig) peakMiB() float64 { return float64(must(r.operator.PeakMemory())) / (1 << 20) }

func (r *rig) await(done func() bool) { r.awaitEvery(10*time.Millisecond, done) }

func (r *rig) awaitEvery(interval time.Duration, done func() bool) {
	check(wait.PollUntilContextTimeout(r.ctx, interval, time.Hour, true, func(context.Context) (bool, error) { return done(), nil }))
}

// awaitIdle returns the time since which the operator has had next to nothing to do.
func (r *rig) awaitIdle() time.Time {
	const interval = time.Second
	used := -interval
	r.awaitEvery(interval, func() bool {
		before := used
		used = must(r.operator.ProcessorTime())
		return used-before < interval/20
	})
	return time.Now().Add(-interval)
}

func (r *rig) authority(name string) *v1.CertificateAuthority {
	a := &v1.CertificateAuthority{}
	check(r.Get(r.ctx, home(name), a))
	return a
}

func (r *rig) request(name types.NamespacedName) *v1.CertificateRequest {
	request := &v1.CertificateRequest{}
	check(r.Get(r.ctx, name, request))
	return request
}

func (r *rig) patchAuthority(name, patch string) {
	check(r.Patch(r.ctx, &v1.CertificateAuthority{ObjectMeta: named(name)}, client.RawPatch("application/merge-patch+json", []byte(patch))))
}

// admitTenants lets every namespace have its own names from the intermediate.
func (r *rig) admitTenants() {
	r.patchAuthority("services", fmt.Sprintf(`{"spec":{"policy":%s}}`, must(json.Marshal(tenantPolicy))))
}

// timeToReady creates one request, and watches it until it is Ready.
func (r *rig) timeToReady(request *v1.CertificateRequest) time.Duration {
	events := must(r.Watch(r.ctx, &v1.CertificateRequestList{}, client.InNamespace(request.Namespace), client.MatchingFields{"metadata.name": request.Name}))
	defer events.Stop()
	started := time.Now()
	check(r.Create(r.ctx, request))
	for e := range events.ResultChan() {
		if seen, ok := e.Object.(*v1.CertificateRequest); ok && isReady(&seen.Status.Status) {
			return time.Since(started)
		}
	}
	check(fmt.Errorf("the watch of %s ended before it was Ready", request.Name))
	return 0
}

func newRequest(name types.NamespacedName) *v1.CertificateRequest {
	issuer := &v1.IssuerReference{Name: "services"}
	if name.Namespace != namespace {
		issuer.Namespace = namespace
	}
	host := name.Name + "." + name.Namespace + ".svc"
	return &v1.CertificateRequest{
		ObjectMeta: metav1.ObjectMeta{Namespace: name.Namespace, Name: name.Name},
		Spec:       v1.CertificateRequestSpec{IssuerRef: issuer, DNSNames: []string{host, host + ".cluster.local"}},
	}
}

// home names an object beside the authorities.
func home(name string) types.NamespacedName {
	return types.NamespacedName{Namespace: namespace, Name: name}
}

func named(name string) metav1.ObjectMeta { return metav1.ObjectMeta{Namespace: namespace, Name: name} }

func isReady(status *v1.Status) bool {
	return meta.IsStatusConditionTrue(status.Conditions, v1.ConditionReady)
}

// checkAll lists the objects of a kind in pages, and ends the run if verify fails for any.
func checkAll[Item runtime.Object](r *rig, empty client.ObjectList, verify func(Item) error) {
	pages := pager.New(func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
		page := empty.DeepCopyObject().(client.ObjectList)
		return page, r.List(ctx, page, client.Limit(options.Limit), client.Continue(options.Continue))
	})
	check(pages.EachListItem(r.ctx, metav1.ListOptions{}, func(item runtime.Object) error { return verify(item.(Item)) }))
}

// each calls do for 0 to n-1, as many at a time as the floor does.
func each(n int, do func(i int) error) { eachWith(floorWorkers, n, do) }

func eachWith(workers, n int, do func(i int) error) {
	var group errgroup.Group
	group.SetLimit(workers)
	for i := range n {
		group.Go(func() error { return do(i) })
	}
	check(group.Wait())
}
