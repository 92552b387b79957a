package controllers

import (
	"context"
	"maps"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// The field indexes of the cache.
const (
	// issuerIndex finds dependants by "<namespace>/<authority>".
	issuerIndex = "issuer"
	// formerPrefix, before such a key, finds the authorities that have left that one.
	formerPrefix = "former:"
	// sourceIndex finds objects by the [source] that they write or read.
	sourceIndex = "source"
)

// A source is a Secret or ConfigMap in the namespace of the object that uses it.
type source struct{ kind, name string }

func secretSource[Name ~string](name Name) source { return source{plan.KindSecret, string(name)} }

func (s source) in(namespace string) string { return s.kind + "/" + namespace + "/" + s.name }

// setUp registers the reconciler with every event that can change its decisions.
func (r *reconciler[Object, Status]) setUp(ctx context.Context, mgr manager.Manager) error {
	err := mgr.GetFieldIndexer().IndexField(ctx, r.object(), sourceIndex, func(object client.Object) (keys []string) {
		for _, s := range r.uses(object.(Object)) {
			keys = append(keys, s.in(object.GetNamespace()))
		}
		return keys
	})
	if err != nil {
		return err
	}
	wakeAll := func(ctx context.Context, q queue) { r.wake(ctx, q, r.list(), background) }
	wakeUsers := func(ctx context.Context, q queue, kind string, object client.Object) {
		r.wake(ctx, q, r.list(), urgent, client.MatchingFields{sourceIndex: source{kind, object.GetName()}.in(object.GetNamespace())})
	}
	b := builder.ControllerManagedBy(mgr).Named(strings.ToLower(r.kind)).WithOptions(controllerOptions(mgr, r.kind, r.workers)).
		For(r.object(), builder.WithPredicates(predicate.Funcs{
			// A status that we wrote was conditional on all else being as we saw it.
			UpdateFunc: func(e event.UpdateEvent) bool { return !r.written.seen(e.ObjectNew) },
			DeleteFunc: func(e event.DeleteEvent) bool { r.written.seen(e.Object); return true },
		})).
		Watches(&corev1.Secret{}, onChange(func(ctx context.Context, q queue, before, after client.Object) {
			secret := latest(before, after)
			if r.kind != v1.KindCertificateRequest || !r.written.seen(secret) || after == nil || r.isShared(ctx, secret) {
				wakeUsers(ctx, q, plan.KindSecret, secret)
			}
		})).
		WatchesRawSource(r.bells[r.kind]).
		WatchesRawSource(r.foreign.source(wakeUsers, wakeAll)).
		WatchesRawSource(onClockJump(r.Now, wakeAll))
	if r.issuers == nil {
		return b.Complete(r)
	}

	err = mgr.GetFieldIndexer().IndexField(ctx, r.object(), issuerIndex, func(object client.Object) (keys []string) {
		for _, name := range r.issuers(object.(Object)) {
			keys = append(keys, name.String())
		}
		if authority, ok := object.(*v1.CertificateAuthority); ok {
			for _, name := range plan.FormerIssuers(authority) {
				keys = append(keys, formerPrefix+name.String())
			}
		}
		return keys
	})
	if err != nil {
		return err
	}
	r.onIssuerChange(b, func(ctx context.Context, q queue, authority string) {
		r.wake(ctx, q, r.list(), background, client.MatchingFields{issuerIndex: authority})
		r.wake(ctx, q, r.list(), background, client.MatchingFields{issuerIndex: formerPrefix + authority})
	})
	r.onNamespaceChange(b, func(ctx context.Context, q queue, namespace string) {
		r.wake(ctx, q, r.list(), background, client.InNamespace(namespace))
	})
	return b.Complete(r)
}

// isShared reports whether a Secret concerns a request other than the one that
// wrote it. That one need not look again, unlike an authority, whose next step
// may follow at once.
func (o *operator) isShared(ctx context.Context, secret client.Object) bool {
	var users v1.CertificateRequestList
	err := o.client.List(ctx, &users, client.MatchingFields{sourceIndex: secretSource(secret.GetName()).in(secret.GetNamespace())}, client.UnsafeDisableDeepCopy)
	return err != nil || len(users.Items) != 1 || secret.GetAnnotations()[plan.OwnerAnnotation] != v1.KindCertificateRequest+"/"+users.Items[0].Name
}

// crowd is how many objects one event may put ahead of the rest. The queue's
// order is strict, so more could keep renewals and rotations waiting.
const crowd = 8

// wake queues the cached objects that a query finds.
func (o *operator) wake(ctx context.Context, q queue, list client.ObjectList, priority int, query ...client.ListOption) {
	err := o.client.List(ctx, list, append(query, client.UnsafeDisableDeepCopy)...)
	if meta.LenList(list) > crowd {
		priority = background
	}
	if err == nil {
		err = meta.EachListItem(list, func(item runtime.Object) error {
			enqueue(q, client.ObjectKeyFromObject(item.(client.Object)), priority, 0)
			return nil
		})
	}
	if err != nil && ctx.Err() == nil {
		log.FromContext(ctx).Error(err, "Listing from the cache")
	}
}

// onIssuerChange calls changed with "<namespace>/<authority>" when an authority
// changes in a way that the certificates below it can tell.
func (o *operator) onIssuerChange(b *builder.Builder, changed func(context.Context, queue, string)) {
	b.Watches(&v1.CertificateAuthority{}, onChange(func(ctx context.Context, q queue, before, after client.Object) {
		if before == nil || after == nil || authorityDiffers(before.(*v1.CertificateAuthority), after.(*v1.CertificateAuthority)) {
			changed(ctx, q, client.ObjectKeyFromObject(latest(before, after)).String())
		}
	}))
	b.Watches(&corev1.Secret{}, onChange(func(ctx context.Context, q queue, before, after client.Object) {
		if name, ok := authorityOf(latest(before, after)); ok && (before == nil || after == nil || plan.Differs(before.(*corev1.Secret), after.(*corev1.Secret))) {
			changed(ctx, q, name.String())
		}
	}))
}

func authorityDiffers(before, after *v1.CertificateAuthority) bool {
	return before.UID != after.UID || before.Generation != after.Generation ||
		ready(&before.Status.Status).Reason != ready(&after.Status.Status).Reason
}

// authorityOf returns the authority that a Secret says it belongs to.
func authorityOf(secret client.Object) (client.ObjectKey, bool) {
	name, ok := strings.CutPrefix(secret.GetAnnotations()[plan.OwnerAnnotation], v1.KindCertificateAuthority+"/")
	return client.ObjectKey{Namespace: secret.GetNamespace(), Name: name}, ok
}

// onNamespaceChange calls changed when a namespace comes, goes or is relabelled.
func (o *operator) onNamespaceChange(b *builder.Builder, changed func(context.Context, queue, string)) {
	if o.confined() {
		return
	}
	b.Watches(namespaceObject(), onChange(func(ctx context.Context, q queue, before, after client.Object) {
		if before == nil || after == nil || !maps.Equal(before.GetLabels(), after.GetLabels()) || after.GetDeletionTimestamp() != nil {
			changed(ctx, q, latest(before, after).GetName())
		}
	}))
}

// onChange handles creation, where before is nil, update, and deletion, where
// after is. It skips what was there at the start, when all is looked at anyway.
func onChange(changed func(ctx context.Context, q queue, before, after client.Object)) handler.Funcs {
	return handler.Funcs{
		CreateFunc: func(ctx context.Context, e event.CreateEvent, q queue) {
			if !e.IsInInitialList {
				changed(ctx, q, nil, e.Object)
			}
		},
		UpdateFunc: func(ctx context.Context, e event.UpdateEvent, q queue) { changed(ctx, q, e.ObjectOld, e.ObjectNew) },
		DeleteFunc: func(ctx context.Context, e event.DeleteEvent, q queue) { changed(ctx, q, e.Object, nil) },
	}
}

func latest(before, after client.Object) client.Object {
	if after == nil {
		return before
	}
	return after
}
