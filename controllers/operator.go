// Package controllers runs Certwright against a Kubernetes API server.
//
// Package internal/engine reconciles authorities, requests and HMAC keys. This package gives
// the engine a client, and knows when to call it. Each controller has a file here, and the
// packages beneath have what the controllers share.
package controllers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	certificatesv1 "k8s.io/api/certificates/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	gatewayv1 "sigs.k8s.io/gateway-api/apis/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/keygen"
	"certwright.io/certwright/controllers/internal/metrics"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/recorder"
	"certwright.io/certwright/controllers/internal/revocationserver"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/controllers/internal/trustcopy"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/keystore/stores"
	"certwright.io/certwright/internal/workload"
)

// Options configure the operator.
type Options struct {
	// ClusterAuthorityNamespaces hold the authorities that may write trust copies
	// elsewhere, use PKCS#11 and be cluster signers.
	ClusterAuthorityNamespaces []string
	// WatchNamespaces confines the operator, so that Roles are enough for it.
	// Empty is the whole cluster.
	WatchNamespaces []string
	// PKCS11Module is the path of a PKCS#11 library.
	PKCS11Module string
	// RevocationAddress is where to serve CRLs and OCSP. Empty is nowhere.
	RevocationAddress string
	// RevocationRateLimit is how many OCSP requests are answered in a second, and how
	// many for files. The default is 500.
	RevocationRateLimit int
	// MaxRestarts is how many workloads may roll at once. The default is 10.
	MaxRestarts int
	// ClusterDomain ends the full names of Services. The default is cluster.local.
	ClusterDomain string
	// Now is the wall clock. The default is [time.Now].
	Now func() time.Time
}

// DefaultOptions returns the values that [NewManager] uses for the options that are zero.
func DefaultOptions() Options {
	// 500 OCSP answers a second take about a tenth of a core.
	return Options{RevocationRateLimit: 500, MaxRestarts: 10, ClusterDomain: "cluster.local", Now: time.Now}
}

// operator is what the reconcilers share.
type operator struct {
	options Options
	store   *store.Store
	watcher *watch.Watcher
	copies  *trustcopy.Client
	engine  *engine.Engine
	tracker *dependants.Tracker
	keys    *keygen.Generator
	events  *recorder.Recorder
	metrics *metrics.Metrics
	survey  *surveyReconciler
	resync  *watch.Resync
	// These cache other people's objects: the workloads that are labelled for restarts, the
	// targets that ask for injection, and the annotated objects that ask for certificates.
	workloads *watch.Marked[*workload.Workload]
	targets   *watch.Marked[*metav1.ObjectMeta]
	annotated *watch.Marked[*metav1.ObjectMeta]
	// triggers queue an object of each kind from outside its reconciler's watches.
	triggers map[string]*queue.Trigger
	// locators say where an object of each kind belongs in a queue.
	locators map[string]queue.Locator
}

// NewManager returns a manager that runs the operator once it is started. It
// sets the scheme and the cache of base, and keeps the rest.
func NewManager(ctx context.Context, config *rest.Config, base manager.Options, options Options) (manager.Manager, error) {
	defaults := DefaultOptions()
	if options.Now == nil {
		options.Now = defaults.Now
	}
	options.MaxRestarts = cmp.Or(max(0, options.MaxRestarts), defaults.MaxRestarts)
	options.RevocationRateLimit = cmp.Or(max(0, options.RevocationRateLimit), defaults.RevocationRateLimit)
	options.ClusterDomain = cmp.Or(options.ClusterDomain, defaults.ClusterDomain)
	base.Scheme = runtime.NewScheme()
	schemes := runtime.NewSchemeBuilder(corev1.AddToScheme, appsv1.AddToScheme, certificatesv1.AddToScheme, networkingv1.AddToScheme, gatewayv1.Install, v1.AddToScheme)
	if err := schemes.AddToScheme(base.Scheme); err != nil {
		return nil, err
	}
	resync := &watch.Resync{}
	cache := store.NewCache(store.Scope{Watched: options.WatchNamespaces, ClusterAuthorities: options.ClusterAuthorityNamespaces}, resync.Now)
	base.Cache = cache.Options()
	mgr, err := manager.New(config, base)
	if err != nil {
		return nil, err
	}
	o, err := newOperator(ctx, mgr, cache, resync, options)
	if err != nil {
		return nil, err
	}

	for _, setUp := range []func(context.Context, manager.Manager) error{
		o.setUpReconcilers, o.setUpTrust, o.setUpRestarts, o.setUpSurveys, o.setUpInjection,
		o.setUpAnnotations, o.setUpCSRs, o.setUpPodRequests, setUpProbes,
	} {
		if err := setUp(ctx, mgr); err != nil {
			return nil, err
		}
	}
	if options.RevocationAddress != "" {
		server := revocationserver.Options{Address: options.RevocationAddress, RateLimit: options.RevocationRateLimit, Refused: o.metrics.CountRefusal, Now: options.Now}
		if err := revocationserver.Add(mgr, o.store, server); err != nil {
			return nil, err
		}
	}
	return mgr, nil
}

func newOperator(ctx context.Context, mgr manager.Manager, cache *store.Cache, resync *watch.Resync, options Options) (*operator, error) {
	o := &operator{
		options: options,
		resync:  resync,
		events:  recorder.New(mgr.GetEventRecorder("certwright")),
		triggers: map[string]*queue.Trigger{
			v1.KindCertificateAuthority: {},
			v1.KindCertificateRequest:   {},
			v1.KindHMACKey:              {},
		},
		locators: map[string]queue.Locator{},
	}
	o.tracker = dependants.NewTracker(func(id hierarchy.ID, after time.Duration) { o.triggers[id.Kind].Add(id.Name, after) })
	o.engine = &engine.Engine{Tracker: o.tracker, Stores: stores.All(stores.Options{PKCS11Module: options.PKCS11Module}), Now: options.Now}
	o.survey = &surveyReconciler{operator: o, needs: map[hierarchy.ID]datedNeed{}}
	o.keys = keygen.New(
		func(id hierarchy.ID) queue.Place { return o.locators[id.Kind](id.Name) },
		func(id hierarchy.ID) { o.triggers[id.Kind].Add(id.Name, 0) },
	)

	var err error
	o.store, err = store.New(ctx, mgr, cache)
	if err != nil {
		return nil, err
	}
	o.watcher, err = watch.New(ctx, o.store, resync, o.engine.Sources)
	if err != nil {
		return nil, err
	}
	o.copies, err = trustcopy.NewClient(ctx, o.store, options.Now)
	if err != nil {
		return nil, err
	}
	o.workloads = o.newWorkloadCache()
	o.targets = o.newTargetCache()
	o.annotated = o.newAnnotatedCache()
	o.metrics = metrics.New(o.store, o.watcher.Indexes, options.Now)
	return o, errors.Join(mgr.Add(o.keys), mgr.Add(o.metrics), mgr.Add(resync.OnClockJump(options.Now)))
}

// setUpProbes makes a replica ready once it has read the cluster, leader or not.
func setUpProbes(_ context.Context, mgr manager.Manager) error {
	if err := mgr.AddHealthzCheck("ping", healthz.Ping); err != nil {
		return err
	}
	return mgr.AddReadyzCheck("cache", func(r *http.Request) error {
		ctx, cancel := context.WithTimeout(r.Context(), 200*time.Millisecond)
		defer cancel()
		if !mgr.GetCache().WaitForCacheSync(ctx) {
			return fmt.Errorf("the cache is still loading: %w", ctx.Err())
		}
		return nil
	})
}
