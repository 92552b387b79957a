package controllers

import (
	"context"
	"errors"
	"fmt"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/controllers/internal/trustcopy"
	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// A trustReconciler keeps an authority's trust copies. It is apart from the
// authority's reconciler so that a thousand copies never delay a CRL or a key.
type trustReconciler struct{ *operator }

func (o *operator) setUpTrust(_ context.Context, mgr manager.Manager) error {
	b := queue.NewController(mgr, "trust", hierarchy.KindTrustCopies, 4, queue.ByNamespace)
	r := trustReconciler{o}
	r.copies.Watch(b, o.watcher, o.resync)
	for _, kind := range o.store.FileKinds() {
		b.Watches(kind, handler.Funcs{CreateFunc: r.warnIfDuplicate})
	}
	return b.Complete(r)
}

func (r trustReconciler) warnIfDuplicate(ctx context.Context, e event.CreateEvent, _ queue.Raw) {
	if !trustcopy.IsDuplicate(e.Object) {
		return
	}
	authority, _ := managed.CopyOf(e.Object)
	r.events.Emit(ctx, hierarchy.KindTrustCopies, e.Object, plan.Event{Reason: "Duplicate", Warning: true, Message: fmt.Sprintf(
		"%s duplicates a trust copy of authority %s. It is left alone, and follows no rotation, unless that authority's spec.trust has its name and selects its namespace",
		store.RefOf(e.Object).Name, authority)})
}

func (r trustReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	name := request.NamespacedName
	if !r.store.Includes(name.Namespace) {
		return reconcile.Result{}, nil // A copy has named another operator's authority.
	}
	if r.store.Access.IsUnread(name.Namespace) {
		return queue.BackOff(), nil // Its authority would pass for deleted.
	}
	existing := r.copies.Existing(name)
	id := hierarchy.ID{Kind: hierarchy.KindTrustCopies, Name: name}
	ca := r.watcher.Get(hierarchy.AuthorityID(name))
	if ca == nil {
		r.tracker.Forget(id)
		// Like the key, copies stay unless told otherwise: workloads still mount them.
		return queue.Retry(r.remove(ctx, slices.DeleteFunc(existing, trustcopy.IsRetained), "it is gone, and its deletionPolicy was Delete"))
	}

	c := r.attempt(ctx, id)
	targets, err := engine.TrustTargets(c, c, ca.Authority)
	if err != nil {
		return reconcile.Result{}, err
	}
	again, writeErr := r.engine.CopyTrust(c, c, ca.Authority, targets)
	wanted := sets.New(targets...)
	unwanted := slices.DeleteFunc(existing, func(object client.Object) bool { return wanted.Has(store.RefOf(object)) })
	removeErr := r.remove(ctx, unwanted, "its spec.trust asks for none here")
	if err := errors.Join(writeErr, removeErr); err != nil {
		return queue.Retry(err)
	}
	if again {
		return queue.BackOff(), nil
	}
	return reconcile.Result{}, nil
}

// remove deletes copies, and leaves word of each. why is said of their authority.
func (r trustReconciler) remove(ctx context.Context, copies []client.Object, why string) error {
	var errs []error
	for _, object := range copies {
		if err := r.copies.Remove(ctx, object); err != nil {
			errs = append(errs, client.IgnoreNotFound(err))
			continue
		}
		authority, _ := managed.CopyOf(object)
		r.events.Emit(ctx, hierarchy.KindTrustCopies, object, plan.Event{Reason: "Removed", Message: fmt.Sprintf(
			"Removed %s, a trust copy of authority %s: %s. One of your own must not have the label %s",
			store.RefOf(object).Name, authority, why, managed.Label)})
	}
	return errors.Join(errs...)
}

// The rest of this file makes an attempt an [engine.Copies].

func (c *attempt) Namespaces() ([]metav1.PartialObjectMetadata, error) {
	return c.store.Namespaces(c.ctx)
}

func (c *attempt) HasTrustBundles() bool { return c.store.Handles(store.KindTrustBundle) }

func (c *attempt) ExistingCopies(authority types.NamespacedName) []source.Ref {
	var refs []source.Ref
	for _, object := range c.copies.Existing(authority) {
		refs = append(refs, store.RefOf(object))
	}
	return refs
}

func (c *attempt) WriteCopies(ca *v1.CertificateAuthority, targets []source.Ref, content signing.TrustCopy) map[source.Ref]error {
	return c.copies.WriteAll(c.ctx, ca, targets, content)
}
