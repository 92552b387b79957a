package controllers

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/controllers/internal/trustcopy"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
)

// A trustReconciler keeps an authority's trust copies. It is apart from the
// authority's reconciler so that a thousand copies never delay a CRL or a key.
type trustReconciler struct{ *operator }

func (o *operator) setUpTrust(_ context.Context, mgr manager.Manager) error {
	b := queue.NewController(mgr, "trust", hierarchy.KindTrustCopies, 4, queue.ByNamespace)
	r := trustReconciler{o}
	r.copies.Watch(b, o.watcher)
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
	ca, found := r.watcher.Authorities.Get(name)
	if !found {
		r.tracker.Forget(hierarchy.ID{Kind: hierarchy.KindTrustCopies, Name: name})
		// Like the key, copies stay unless told otherwise: workloads still mount them.
		return queue.Retry(r.remove(ctx, slices.DeleteFunc(existing, trustcopy.IsRetained), "it is gone, and its deletionPolicy was Delete"))
	}

	wanted, err := r.copies.Wanted(ctx, ca, existing)
	if err != nil {
		return reconcile.Result{}, err
	}
	again, writeErr := r.write(ctx, ca, wanted)
	unwanted := slices.DeleteFunc(existing, func(object client.Object) bool { return wanted[trustcopy.TargetOf(object)] })
	removeErr := r.remove(ctx, unwanted, "its spec.trust asks for none here")
	if err := errors.Join(writeErr, removeErr); err != nil {
		return queue.Retry(err)
	}
	if again {
		return queue.BackOff(), nil
	}
	return reconcile.Result{}, nil
}

// write writes the copies and tells the tracker. It reports whether one that
// could not be written is worth trying again.
func (r trustReconciler) write(ctx context.Context, ca *v1.CertificateAuthority, targets map[trustcopy.Target]bool) (bool, error) {
	node := trustNode(ca)
	if len(targets) == 0 {
		r.tracker.Record(dependants.Record{Node: node, Dependant: dependants.TrustCopies{Empty: true}})
		return false, nil
	}
	issuer, err := signing.Lookup(r.newEnv(ctx, node.ID, nil), node.Name)
	if err != nil || issuer == nil {
		return false, err
	}
	content := issuer.TrustCopy()

	// One copy that keeps failing is given up on by itself, and stays so, so that
	// the rest are still waited for.
	failures, givenUp := r.tracker.Failures(node.ID)
	var unwritable []v1.BlockedDependant
	again := false
	for target, err := range r.copies.WriteAll(ctx, ca, targets, content) {
		id := hierarchy.ID(target)
		keepsFailing := failures >= dependants.MaxAttempts/2 || dependants.IsListed(id, givenUp)
		switch {
		case errors.Is(err, trustcopy.ErrForeign):
			// A watch tells when that changes.
		case store.IsRefusal(err), keepsFailing && !r.store.IsOutage(ctx, node.Name, err):
			again = true
		default:
			r.recordError(ctx, dependants.Record{Node: node, Dependant: dependants.TrustCopies{}}, err)
			return false, err
		}
		unwritable = append(unwritable, dependants.AsBlocked(id, err.Error()))
	}
	// An authority without a usable Secret is listed itself, and its copies are not waited for.
	copies := dependants.TrustCopies{Namespace: ca.Namespace, Trust: content.Trust, Empty: !issuer.HasCertificate(), Copies: len(targets), Unwritable: len(unwritable)}
	r.tracker.Record(dependants.Record{Node: node, Dependant: copies, Unwritable: dependants.SortBlocked(unwritable)})
	return again, nil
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

// trustNode puts an authority's copies directly below it.
func trustNode(ca *v1.CertificateAuthority) hierarchy.Node {
	name := client.ObjectKeyFromObject(ca)
	return hierarchy.Node{ID: hierarchy.ID{Kind: hierarchy.KindTrustCopies, Name: name}, UID: ca.UID, Issuers: []types.NamespacedName{name}}
}
