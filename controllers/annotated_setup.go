package controllers

import (
	"context"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/annotated"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/resource"
)

// newAnnotatedCache returns a cache with some metadata of the objects that ask for certificates.
func (o *operator) newAnnotatedCache() *watch.Marked[*metav1.ObjectMeta] {
	var queries []watch.Query
	for _, namespace := range o.store.ToList() {
		for name, kind := range annotated.Kinds {
			queries = append(queries, watch.Query{
				Kind: name, List: resource.MetadataList(kind.WithKind(name)), Options: client.ListOptions{Namespace: namespace, Limit: 50},
				Keep: annotated.IsMarked, Optional: kind.Optional,
			})
		}
	}
	return watch.NewMarked(o.store.Live, o.resync, queries, watch.Metadata, func(*metav1.ObjectMeta) []string { return nil })
}

func (o *operator) setUpAnnotations(_ context.Context, mgr manager.Manager) error {
	r := annotatedReconciler{operator: o, wanted: watch.NewInterests(), notices: o.events.NewNotices()}
	return queue.NewController(mgr, "annotations", "Annotated", 8, queue.ByNamespace).
		WatchesRawSource(o.annotated.OnChange(func() {}, func(q queue.Queue, id hierarchy.ID, _ *metav1.ObjectMeta) { q.AddID(id, 0) })).
		// An object may have lost its annotation while the operator was down.
		Watches(&v1.CertificateRequest{}, watch.OnEveryChange(r.requestChanged)).
		Watches(&v1.CertificateAuthority{}, watch.OnChange(r.writerChanged)).
		Watches(&v1.HMACKey{}, watch.OnChange(r.writerChanged)).
		Complete(r)
}

// requestChanged queues the annotated objects that own a request or want its name.
func (r annotatedReconciler) requestChanged(q queue.Queue, c watch.Change) {
	if owner, ok := annotated.OwnerOf(c.Object()); ok {
		q.AddID(owner, 0)
	}
	r.wanted.Queue(q, client.ObjectKeyFromObject(c.Object()))
	r.writerChanged(q, c)
}

// writerChanged queues the annotated objects that want the Secret of a request, an authority
// or an HMAC key that has changed, since that may have given the Secret up.
func (r annotatedReconciler) writerChanged(q queue.Queue, c watch.Change) {
	if c.Before != nil {
		r.wanted.Queue(q, resource.Of(c.Before).SecretName)
	}
}
