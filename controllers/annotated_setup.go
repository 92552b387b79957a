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
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/resource"
)

// newAnnotatedCache returns a cache with only the names of the objects that ask for certificates.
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
	slim := func(object metav1.Object) *metav1.ObjectMeta {
		return &metav1.ObjectMeta{Namespace: object.GetNamespace(), Name: object.GetName(), ResourceVersion: object.GetResourceVersion()}
	}
	return watch.NewMarked(o.store.Live, o.resync, queries, slim, func(*metav1.ObjectMeta) []string { return nil })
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

// requestChanged queues the annotated objects that own a request or want its name. It skips
// a change that cannot affect their decisions, such as a renewal.
func (r annotatedReconciler) requestChanged(q queue.Queue, c watch.Change) {
	before, _ := c.Before.(*v1.CertificateRequest)
	after, _ := c.After.(*v1.CertificateRequest)
	if before != nil && after != nil && verdictOn(before) == verdictOn(after) {
		return
	}
	if owner, ok := annotated.OwnerOf(c.Object()); ok {
		q.AddID(owner, 0)
	}
	r.wanted.Queue(q, client.ObjectKeyFromObject(c.Object()))
	r.writerChanged(q, c)
}

// A requestVerdict is what an annotated object's decision takes from a request.
type requestVerdict struct {
	generation int64
	owner      hierarchy.ID
	controlled bool
	issued     bool
	problem    string
}

func verdictOn(request *v1.CertificateRequest) requestVerdict {
	v := requestVerdict{generation: request.Generation, controlled: metav1.GetControllerOfNoCopy(request) != nil, issued: request.Status.Serial != ""}
	v.owner, _ = annotated.OwnerOf(request)
	if ready := plan.Ready(&request.Status.Status); ready.Status == metav1.ConditionFalse && request.Status.ObservedGeneration == request.Generation {
		v.problem = ready.Message
	}
	return v
}

// writerChanged queues the annotated objects that want the Secret of a request, an authority
// or an HMAC key that has changed, since that may have given the Secret up.
func (r annotatedReconciler) writerChanged(q queue.Queue, c watch.Change) {
	if c.Before != nil {
		r.wanted.Queue(q, resource.Of(c.Before).SecretName)
	}
}
