package controllers

import (
	"context"
	"errors"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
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

	pass := report{issuers: []types.NamespacedName{self.name}}
	wanted, ok, err := r.wantedCopies(ctx, authority)
	if err != nil {
		return reconcile.Result{}, err
	}
	var data map[string]string
	w := &world{operator: r.operator, ctx: ctx, self: self}
	if signer, err := w.Signer(self.name); err != nil {
		return reconcile.Result{}, err
	} else if signer != nil && len(wanted) > 0 {
		if data, pass.Standing, err = signer.TrustData(w); err != nil {
			return reconcile.Result{}, err
		}
	}
	if !ok || len(wanted) > 0 && data == nil {
		// The authority reports why. What it trusted last is better than nothing.
		pass.Idle = true
		r.ledger.record(self, pass)
		return reconcile.Result{}, nil
	}

	refused, err := r.writeCopies(ctx, authority, wanted, data, &pass)
	if err != nil {
		r.ledger.failed(self, pass, err)
	} else {
		r.ledger.record(self, pass)
	}
	unwanted := slices.DeleteFunc(existing, func(object client.Object) bool { return wanted[placeOf(object)] })
	if err = errors.Join(err, r.removeCopies(ctx, unwanted)); err == nil && refused {
		return backOff, nil
	}
	return retry(err)
}

// writeCopies tries every copy, whatever becomes of the others.
func (r trustReconciler) writeCopies(ctx context.Context, authority *v1.CertificateAuthority, places map[place]bool, data map[string]string, pass *report) (refused bool, _ error) {
	var mu sync.Mutex
	var group errgroup.Group
	group.SetLimit(8)
	for p := range places {
		group.Go(func() error {
			err := r.writeCopy(ctx, authority, p, data)
			if !isRefusal(err) && !errors.Is(err, errStranger) {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			refused = refused || isRefusal(err)
			pass.unwritable = append(pass.unwritable, dependant(p).blocked(err.Error()))
			return nil
		})
	}
	err := group.Wait()
	pass.copies = len(places)
	slices.SortFunc(pass.unwritable, compareBlocked)
	return refused, err
}

// wantedCopies reports false if the spec is too wrong to tell.
func (r trustReconciler) wantedCopies(ctx context.Context, authority *v1.CertificateAuthority) (_ map[place]bool, ok bool, _ error) {
	places, trust := map[place]bool{}, authority.Spec.Trust
	if trust == nil {
		return places, true, nil
	}
	if trust.ClusterTrustBundle && r.offered[kindTrustBundle] && r.Privileged(authority.Namespace) {
		places[bundleOf(client.ObjectKeyFromObject(authority))] = true
	}
	namespaces := []string{authority.Namespace}
	if trust.NamespaceSelector != nil {
		selector, err := metav1.LabelSelectorAsSelector(trust.NamespaceSelector)
		if err != nil || !r.Privileged(authority.Namespace) {
			return nil, false, nil
		}
		all, err := r.namespaces(ctx)
		if err != nil {
			return nil, false, err
		}
		namespaces = nil
		for _, namespace := range all {
			if namespace.DeletionTimestamp == nil && plan.Selects(selector, namespace.Labels) {
				namespaces = append(namespaces, namespace.Name)
			}
		}
	}
	for _, namespace := range namespaces {
		for _, s := range copyNames(trust) {
			places[place{s.kind, types.NamespacedName{Namespace: namespace, Name: s.name}}] = true
		}
	}
	return places, true, nil
}

func copyNames(trust *v1.Trust) []source {
	return slices.DeleteFunc([]source{{plan.KindConfigMap, string(trust.ConfigMapName)}, secretSource(trust.SecretName)},
		func(s source) bool { return s.name == "" })
}

// namespaces lists those that the operator looks after, with their labels if known.
func (o *operator) namespaces(ctx context.Context) ([]metav1.PartialObjectMetadata, error) {
	list := metav1.PartialObjectMetadataList{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "NamespaceList"}}
	for _, name := range o.WatchNamespaces {
		list.Items = append(list.Items, metav1.PartialObjectMetadata{ObjectMeta: metav1.ObjectMeta{Name: name}})
	}
	if o.confined() {
		return list.Items, nil
	}
	err := o.client.List(ctx, &list, client.UnsafeDisableDeepCopy)
	return list.Items, err
}
