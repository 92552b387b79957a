package controllers

import (
	"context"
	"errors"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
)

const (
	// kindTrust stands for all the trust copies of one authority.
	kindTrust = "TrustCopies"
	// copyIndex finds copies by "<namespace>/<authority>".
	copyIndex = "copyOf"
	// trustIndex finds authorities by a copy's "<kind>/<name>", or by selecting.
	trustIndex = "trust"
	selecting  = "namespaceSelector"
)

// trustReconciler keeps an authority's trust copies. It is apart from the
// authority's reconciler so that a thousand copies never delay a CRL or a key.
type trustReconciler struct{ *operator }

func (r trustReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	self := dependant{kindTrust, request.NamespacedName}
	if !r.watches(self.name.Namespace) {
		return reconcile.Result{}, nil // A copy has named another operator's authority.
	}
	existing, err := r.copiesOf(ctx, self.name)
	if err != nil {
		return reconcile.Result{}, err
	}
	authority := &v1.CertificateAuthority{}
	if err := r.client.Get(ctx, self.name, authority, client.UnsafeDisableDeepCopy); apierrors.IsNotFound(err) {
		// Like the key, copies stay unless told otherwise: workloads still mount them.
		r.ledger.forget(self)
		return retry(r.removeCopies(ctx, slices.DeleteFunc(existing, isRetained)))
	} else if err != nil {
		return reconcile.Result{}, err
	}

	wanted, err := r.wantedCopies(ctx, authority, existing)
	if err != nil {
		return reconcile.Result{}, err
	}
	again, err := r.keepCopies(ctx, authority, wanted)
	unwanted := slices.DeleteFunc(existing, func(object client.Object) bool { return wanted[placeOf(object)] })
	err = errors.Join(err, r.removeCopies(ctx, unwanted))
	if err == nil && again {
		return backOff, nil
	}
	return retry(err)
}

// keepCopies writes the copies and tells the ledger. It reports whether one that
// could not be written is worth trying again.
func (r trustReconciler) keepCopies(ctx context.Context, authority *v1.CertificateAuthority, places map[place]bool) (again bool, _ error) {
	self := dependant{kindTrust, client.ObjectKeyFromObject(authority)}
	pass := report{issuers: []types.NamespacedName{self.name}, copies: len(places)}
	w := &world{operator: r.operator, ctx: ctx, self: self}
	var data map[string]string
	signer, err := w.Signer(self.name)
	if signer != nil && len(places) > 0 {
		data, pass.Standing, err = signer.TrustData(w)
	}
	if err != nil {
		return false, err
	}
	// With no usable Secret, what the authority trusted last is better than nothing.
	pass.Idle = data == nil
	if pass.Idle {
		r.ledger.record(self, pass)
		return false, nil
	}

	// One copy that keeps failing is given up on by itself, and stays so, so that
	// the rest are still waited for.
	last := r.ledger.last(self)
	for p, failure := range r.writeCopies(ctx, authority, places, data) {
		entry := dependant(p).blocked(failure.Error())
		hopeless := last.failures >= maxLooks/2 || slices.ContainsFunc(last.unwritable, func(b v1.BlockedDependant) bool { return compareBlocked(b, entry) == 0 })
		switch {
		case errors.Is(failure, errStranger):
		case isRefusal(failure), hopeless && !r.isOutage(ctx, self.name, failure):
			again = true
		default:
			r.failed(ctx, self, pass, failure)
			return false, failure
		}
		pass.unwritable = append(pass.unwritable, entry)
	}
	pass.unwritable = sortBlocked(pass.unwritable)
	r.ledger.record(self, pass)
	return again, nil
}

// writeCopies tries every copy, whatever becomes of the others.
func (r trustReconciler) writeCopies(ctx context.Context, authority *v1.CertificateAuthority, places map[place]bool, data map[string]string) map[place]error {
	var mu sync.Mutex
	failures := map[place]error{}
	var group errgroup.Group
	group.SetLimit(8)
	for p := range places {
		group.Go(func() error {
			if err := r.writeCopy(ctx, authority, p, data); err != nil {
				mu.Lock()
				defer mu.Unlock()
				failures[p] = err
			}
			return nil
		})
	}
	_ = group.Wait()
	return failures
}
