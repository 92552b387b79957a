package controllers

import (
	"context"

	certificatesv1 "k8s.io/api/certificates/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

func (o *operator) setUpTrust(ctx context.Context, mgr manager.Manager) error {
	indexer := mgr.GetFieldIndexer()
	copyOf := func(object client.Object) []string {
		if name, ok := originOf(object); ok {
			return []string{name.String()}
		}
		return nil
	}
	kinds := []client.Object{&corev1.ConfigMap{}, &corev1.Secret{}}
	if o.offered[kindTrustBundle] {
		kinds = append(kinds, &certificatesv1.ClusterTrustBundle{})
	}
	for _, kind := range kinds {
		if err := indexer.IndexField(ctx, kind, copyIndex, copyOf); err != nil {
			return err
		}
	}
	err := indexer.IndexField(ctx, &v1.CertificateAuthority{}, trustIndex, func(object client.Object) (keys []string) {
		if trust := object.(*v1.CertificateAuthority).Spec.Trust; trust != nil {
			for _, s := range copyNames(trust) {
				keys = append(keys, s.in(""))
			}
			if trust.NamespaceSelector != nil {
				keys = append(keys, selecting)
			}
		}
		return keys
	})
	if err != nil {
		return err
	}

	wake := func(ctx context.Context, q queue, key string) {
		o.wake(ctx, q, &v1.CertificateAuthorityList{}, urgent, client.MatchingFields{trustIndex: key})
	}
	wakeNamesakes := func(ctx context.Context, q queue, kind string, object client.Object) {
		wake(ctx, q, source{kind, object.GetName()}.in(""))
	}
	b := builder.ControllerManagedBy(mgr).Named("trust").WithOptions(controllerOptions(mgr, kindTrust, 2)).
		For(&v1.CertificateAuthority{}, builder.WithPredicates(predicate.Funcs{UpdateFunc: func(e event.UpdateEvent) bool {
			return authorityDiffers(e.ObjectOld.(*v1.CertificateAuthority), e.ObjectNew.(*v1.CertificateAuthority))
		}})).
		WatchesRawSource(o.foreign.source(wakeNamesakes, func(ctx context.Context, q queue) {
			o.wake(ctx, q, &v1.CertificateAuthorityList{}, background)
		}))
	for _, kind := range kinds {
		// Unlike onChange this sees the first list too, for copies left by an
		// authority that was deleted while the operator was down.
		b.Watches(kind, handler.EnqueueRequestsFromMapFunc(func(ctx context.Context, object client.Object) []reconcile.Request {
			if _, isCopy := originOf(object); isCopy {
				o.written.seen(object)
			}
			return o.trustAffectedBy(ctx, object)
		}))
	}
	o.onNamespaceChange(b, func(ctx context.Context, q queue, _ string) { wake(ctx, q, selecting) })
	return b.Complete(trustReconciler{o})
}

// trustAffectedBy maps one of our own objects to the authorities whose copies it
// is, feeds, or is in the way of.
func (o *operator) trustAffectedBy(ctx context.Context, object client.Object) (requests []reconcile.Request) {
	if name, ok := originOf(object); ok {
		requests = append(requests, reconcile.Request{NamespacedName: name})
	}
	if bundle, ok := object.(*certificatesv1.ClusterTrustBundle); ok {
		if name, ok := plan.ParseSignerName(bundle.Spec.SignerName); ok {
			requests = append(requests, reconcile.Request{NamespacedName: name})
		}
	}
	var namesakes v1.CertificateAuthorityList
	// No read here can fail once the cache has started, and its events imply that.
	_ = o.client.List(ctx, &namesakes, client.MatchingFields{trustIndex: source{placeOf(object).kind, object.GetName()}.in("")}, client.UnsafeDisableDeepCopy)
	for i := range namesakes.Items {
		requests = append(requests, reconcile.Request{NamespacedName: client.ObjectKeyFromObject(&namesakes.Items[i])})
	}
	name, ok := authorityOf(object)
	if !ok {
		return requests
	}
	// An authority's CRLs go to its own copies and to all below it, even below
	// one that has left it, or has left one of those.
	for queue, seen := []types.NamespacedName{name}, map[types.NamespacedName]bool{name: true}; len(queue) > 0; queue = queue[1:] {
		requests = append(requests, reconcile.Request{NamespacedName: queue[0]})
		for _, key := range []string{queue[0].String(), formerPrefix + queue[0].String()} {
			var below v1.CertificateAuthorityList
			_ = o.client.List(ctx, &below, client.MatchingFields{issuerIndex: key}, client.UnsafeDisableDeepCopy)
			for i := range below.Items {
				if child := client.ObjectKeyFromObject(&below.Items[i]); !seen[child] {
					seen[child], queue = true, append(queue, child)
				}
			}
		}
	}
	return requests
}
