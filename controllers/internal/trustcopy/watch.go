package trustcopy

import (
	"context"

	certificatesv1 "k8s.io/api/certificates/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/plan/clustersigner"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// The field indexes of the cache.
const (
	// originIndex finds copies by "<namespace>/<authority>".
	originIndex = "copyOf"
	// targetIndex finds authorities by a [targetKey], or by hasSelector.
	targetIndex = "trust"
	hasSelector = "namespaceSelector"
)

// targetKey leaves the namespace out, since a selector may take in any.
func targetKey(t Target) string { return t.Kind + "/" + t.Name.Name }

// Watch has a controller reconcile an authority whenever its copies may need it.
func (c Client) Watch(ctx context.Context, mgr manager.Manager, b *builder.Builder, w *watch.Watcher) error {
	kinds := c.store.FileKinds()
	if err := addIndexes(ctx, mgr.GetFieldIndexer(), kinds); err != nil {
		return err
	}

	b.For(&v1.CertificateAuthority{}, builder.WithPredicates(predicate.Funcs{
		UpdateFunc: func(e event.UpdateEvent) bool { return watch.AuthorityChanged(e.ObjectOld, e.ObjectNew) },
	}))
	b.WatchesRawSource(w.OnForeignChange(
		func(ctx context.Context, q queue.Queue, ref source.Ref) {
			q.AddAll(findAuthorities(ctx, w, client.MatchingFields{targetIndex: targetKey(Target(ref))}), queue.Urgent)
		},
		func(ctx context.Context, q queue.Queue) { q.AddAll(findAuthorities(ctx, w), queue.Background) },
	))
	w.OnNamespaceChange(b, func(ctx context.Context, q queue.Queue, _ string) {
		q.AddAll(findAuthorities(ctx, w, client.MatchingFields{targetIndex: hasSelector}), queue.Urgent)
	})
	for _, kind := range kinds {
		// Unlike [watch.OnChange] this sees the first list too, for copies left by
		// an authority that was deleted while the operator was down.
		b.Watches(kind, handler.EnqueueRequestsFromMapFunc(func(ctx context.Context, object client.Object) []reconcile.Request {
			if _, isCopy := managed.CopyOf(object); isCopy {
				c.store.NoteEvent(object)
			}
			var requests []reconcile.Request
			for _, name := range affectedBy(ctx, w, object) {
				requests = append(requests, reconcile.Request{NamespacedName: name})
			}
			return requests
		}))
	}
	return nil
}

func addIndexes(ctx context.Context, indexer client.FieldIndexer, kinds []client.Object) error {
	for _, kind := range kinds {
		err := indexer.IndexField(ctx, kind, originIndex, func(object client.Object) []string {
			if origin, ok := managed.CopyOf(object); ok {
				return []string{origin.String()}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return indexer.IndexField(ctx, &v1.CertificateAuthority{}, targetIndex, func(object client.Object) []string {
		trust := object.(*v1.CertificateAuthority).Spec.Trust
		if trust == nil {
			return nil
		}
		var keys []string
		for _, target := range targetsIn(object.GetNamespace(), trust) {
			keys = append(keys, targetKey(target))
		}
		if trust.NamespaceSelector != nil {
			keys = append(keys, hasSelector)
		}
		return keys
	})
}

// affectedBy maps one of our own objects to the authorities whose copies it is,
// feeds, or is in the way of.
func affectedBy(ctx context.Context, w *watch.Watcher, object client.Object) []types.NamespacedName {
	names := findAuthorities(ctx, w, client.MatchingFields{targetIndex: targetKey(TargetOf(object))})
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
		names = append(names, w.WithFollowers(ctx, owner)...)
	}
	return names
}

func findAuthorities(ctx context.Context, w *watch.Watcher, query ...client.ListOption) []types.NamespacedName {
	return w.Find(ctx, &v1.CertificateAuthorityList{}, query...)
}
