// Package controllers runs Certwright against a Kubernetes API server.
//
// What to write is decided in internal/plan. This package reads for those
// decisions, stores their results, and knows when to make them again.
package controllers

import (
	"context"
	"fmt"
	"net/http"
	"time"

	certificatesv1 "k8s.io/api/certificates/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/token"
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
	// Now is the wall clock. The default is [time.Now].
	Now func() time.Time
}

// operator is what the reconcilers share.
type operator struct {
	Options
	// client reads from the cache, and live from the API server.
	client client.Client
	live   client.Reader

	written *ownWrites
	signers *signerCache
	ledger  *ledger
	keys    *keyMaker
	tokens  *token.Module
	foreign *foreignWatch
	events  *recorder
	metrics *metrics
	// offered holds those of Kubernetes' certificate kinds that can be used.
	offered map[string]bool
	// bells wake the reconciler of each kind from outside its own watches.
	bells map[string]*bell
}

// NewManager returns a manager that runs the operator once it is started. It
// sets the scheme and the cache of base, and keeps the rest.
func NewManager(ctx context.Context, config *rest.Config, base manager.Options, options Options) (manager.Manager, error) {
	if options.Now == nil {
		options.Now = time.Now
	}
	base.Scheme = runtime.NewScheme()
	schemes := runtime.NewSchemeBuilder(corev1.AddToScheme, certificatesv1.AddToScheme, v1.AddToScheme)
	if err := schemes.AddToScheme(base.Scheme); err != nil {
		return nil, err
	}
	base.Cache = cacheOptions(options.WatchNamespaces)
	mgr, err := manager.New(config, base)
	if err != nil {
		return nil, err
	}
	if err := checkInstalled(ctx, mgr.GetAPIReader(), options.WatchNamespaces); err != nil {
		return nil, err
	}

	o := &operator{
		Options: options, client: mgr.GetClient(), live: mgr.GetAPIReader(),
		written: newOwnWrites(mgr.GetClient(), mgr.GetAPIReader()),
		signers: newSignerCache(),
		tokens:  token.New(options.PKCS11Module),
		events:  newRecorder(mgr.GetEventRecorder("certwright")),
		bells:   map[string]*bell{},
	}
	for _, kind := range []string{v1.KindCertificateAuthority, v1.KindCertificateRequest, v1.KindHMACKey} {
		o.bells[kind] = &bell{}
	}
	o.ledger = newLedger(o.bells[v1.KindCertificateAuthority])
	o.keys = newKeyMaker(func(d dependant) { o.bells[d.kind].ring(d.name, urgent, 0) })
	o.offered, err = offeredKinds(mgr.GetRESTMapper(), o.confined())
	if err != nil {
		return nil, err
	}
	o.foreign, err = newForeignWatch(mgr, options.WatchNamespaces)
	if err != nil {
		return nil, err
	}

	for _, setUp := range []func(context.Context, manager.Manager) error{
		o.signers.setUp, o.setUpMetrics, o.setUpAuthorities, o.setUpRequests, o.setUpHMACKeys,
		o.setUpTrust, o.setUpClusterSigner, o.setUpRevocation, setUpProbes,
	} {
		if err := setUp(ctx, mgr); err != nil {
			return nil, err
		}
	}
	return mgr, nil
}

// checkInstalled fails at once where an informer would retry for ever. It also
// has the API server start its caches of these kinds, which it does on first
// use, and turns a watch away for a second if that is the first.
func checkInstalled(ctx context.Context, live client.Reader, namespaces []string) error {
	query := &client.ListOptions{Limit: 1}
	if len(namespaces) > 0 {
		query.Namespace = namespaces[0]
	}
	for _, list := range []client.ObjectList{&v1.HMACKeyList{}, &v1.CertificateRequestList{}, &v1.CertificateAuthorityList{}} {
		switch err := live.List(ctx, list, query); {
		case meta.IsNoMatchError(err):
			return fmt.Errorf("the CRDs are not installed; run `kubectl apply -k config/crd`: %w", err)
		case apierrors.IsForbidden(err):
			return fmt.Errorf("the operator's role is missing or does not match --watch-namespaces: %w", err)
		}
	}
	return nil
}

func cacheOptions(namespaces []string) cache.Options {
	// Other people's Secrets would cost memory, and are none of our business.
	ours := cache.ByObject{Label: labels.SelectorFromSet(labels.Set{plan.ManagedLabel: "true"})}
	options := cache.Options{
		ByObject: map[client.Object]cache.ByObject{&corev1.Secret{}: ours, &corev1.ConfigMap{}: ours},
		// Every decision says when it is due again, so there is nothing to resync.
		SyncPeriod:       new(time.Duration(0)),
		DefaultTransform: slim,
	}
	if len(namespaces) > 0 {
		options.DefaultNamespaces = map[string]cache.Config{}
		for _, namespace := range namespaces {
			options.DefaultNamespaces[namespace] = cache.Config{}
		}
	}
	return options
}

// slim drops what the operator never reads, before an object is cached.
func slim(cached any) (any, error) {
	if object, ok := cached.(client.Object); ok {
		object.SetManagedFields(nil)
		slimSigningRequest(object)
	}
	return cached, nil
}

// setUpProbes makes a replica ready once it has read the cluster, leader or not.
func setUpProbes(ctx context.Context, mgr manager.Manager) error {
	if _, err := mgr.GetCache().GetInformer(ctx, &corev1.Secret{}); err != nil {
		return err
	}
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

// namespaceObject is a Namespace of which only the metadata is cached.
func namespaceObject() *metav1.PartialObjectMetadata {
	return &metav1.PartialObjectMetadata{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "Namespace"}}
}
