package trustcopy

import (
	"context"
	"maps"
	"slices"

	certificatesv1 "k8s.io/api/certificates/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/plan/clustersigner"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// hasSelector is the key of the authorities that select namespaces.
const hasSelector = "namespaceSelector"

// targetKey leaves the namespace out, since a selector may take in any.
func targetKey(t source.Ref) string { return t.Kind + "/" + t.Name.Name }

// Watch has a controller reconcile an authority whenever its copies may need it.
func (c *Client) Watch(b *builder.Builder, w *watch.Watcher, resync *watch.Resync) {
	b.For(&v1.CertificateAuthority{}, builder.WithPredicates(predicate.Funcs{
		UpdateFunc: func(e event.UpdateEvent) bool { return watch.AuthorityChanged(e.ObjectOld, e.ObjectNew) },
	}))
	b.WatchesRawSource(w.OnForeignChange(func(q queue.Queue, ref source.Ref) {
		q.AddAll(store.Names(c.byTarget.Find(targetKey(ref))), queue.Urgent)
	}))
	b.WatchesRawSource(resync.Source(func(q queue.Queue) { q.AddAll(store.Names(c.byTarget.All()), queue.Background) }))
	w.OnNamespaceChange(b, func(q queue.Queue, _ string) {
		q.AddAll(store.Names(c.byTarget.Find(hasSelector)), queue.Urgent)
	})
	for _, kind := range c.store.FileKinds() {
		// The first list counts too, for the copies of an authority that was deleted while the
		// operator was down.
		b.Watches(kind, handler.EnqueueRequestsFromMapFunc(func(_ context.Context, object client.Object) []reconcile.Request {
			if _, isCopy := managed.CopyOf(object); isCopy {
				c.store.NoteEvent(object, func(bool) {})
			}
			var requests []reconcile.Request
			for _, name := range c.affectedBy(w, object) {
				requests = append(requests, reconcile.Request{NamespacedName: name})
			}
			return requests
		}))
	}
}

func originKeys(object client.Object) []string {
	if origin, ok := managed.CopyOf(object); ok {
		return []string{origin.String()}
	}
	return nil
}

func targetKeys(ca *v1.CertificateAuthority) []string {
	if ca.Spec.Trust == nil {
		return nil
	}
	var keys []string
	for _, target := range engine.TrustTargetsIn(ca.Namespace, ca.Spec.Trust) {
		keys = append(keys, targetKey(target))
	}
	if ca.Spec.Trust.NamespaceSelector != nil {
		keys = append(keys, hasSelector)
	}
	return keys
}

// affectedBy returns the authorities to reconcile when one of Certwright's own objects changes.
// The object may be a trust copy, be in the way of a copy, or be the Secret of an authority whose
// roots or CRLs are in some copies.
func (c *Client) affectedBy(w *watch.Watcher, object client.Object) []types.NamespacedName {
	names := store.Names(c.byTarget.Find(targetKey(store.RefOf(object))))
	if origin, ok := managed.CopyOf(object); ok {
		names = append(names, origin)
	}
	if bundle, ok := object.(*certificatesv1.ClusterTrustBundle); ok {
		if signer, ok := clustersigner.ParseSignerName(bundle.Spec.SignerName); ok {
			names = append(names, signer)
		}
	}
	if owner, ok := managed.OwnerOf(object, v1.KindCertificateAuthority); ok {
		// Their copies may hold its CRLs or its roots.
		names = slices.AppendSeq(names, maps.Keys(w.WithFollowers(owner)))
	}
	return names
}
