package controllers

import (
	"cmp"
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/recorder"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/inject"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/resource"
)

// injectManager owns each caBundle. It patches and does not apply, since an applier
// would own a webhook's entry too, and keep it when its owner drops it.
const injectManager = "certwright-inject"

// The reasons of events on a target, beside those of conditions.
const (
	eventInjected    = "Injected"
	eventNotInjected = "NotInjected"
)

// targetPageSize is small, since "kubectl apply" keeps the whole of a CRD in an annotation.
const targetPageSize = 2

// anyTarget is a key of the cache of targets, beside their sources.
const anyTarget = "*"

func sourceKey(id hierarchy.ID) string { return queue.KeyOf(id).String() }

func (o *operator) newTargetCache() *watch.Marked[*metav1.ObjectMeta] {
	var queries []watch.Query
	for kind := range inject.Kinds {
		// No Role can grant anything on these kinds.
		if !o.store.Confined() {
			queries = append(queries, watch.Query{Kind: kind, List: resource.MetadataList(inject.Kinds[kind].WithKind(kind)), Options: client.ListOptions{Limit: targetPageSize}, Keep: inject.IsMarked})
		}
	}
	return watch.NewMarked(o.store.Live, o.resync, queries, watch.Metadata, func(target *metav1.ObjectMeta) []string {
		if from, err := inject.SourceOf(target); err == nil {
			return []string{anyTarget, sourceKey(from)}
		}
		return nil
	})
}

// An injectReconciler keeps the caBundle fields of the objects that ask for it.
type injectReconciler struct {
	*operator
	notices *recorder.Notices
}

func (o *operator) setUpInjection(_ context.Context, mgr manager.Manager) error {
	r := injectReconciler{operator: o, notices: o.events.NewNotices()}
	b := queue.NewController(mgr, "inject", "Target", 4, r.locate).
		WatchesRawSource(o.targets.OnChange(func() {}, func(q queue.Queue, id hierarchy.ID, _ *metav1.ObjectMeta) { q.AddID(id, 0) })).
		Watches(&v1.CertificateRequest{}, watch.OnChange(func(q queue.Queue, c watch.Change) {
			r.enqueue(q, v1.KindCertificateRequest, client.ObjectKeyFromObject(c.Object()))
		})).
		Watches(&corev1.Secret{}, watch.OnChange(func(q queue.Queue, c watch.Change) {
			if request, ok := managed.OwnerOf(c.Object(), v1.KindCertificateRequest); ok {
				r.enqueue(q, v1.KindCertificateRequest, request)
			}
		}))
	watch.OnIssuerChange(b, func(q queue.Queue, authority types.NamespacedName) {
		for name := range o.watcher.WithFollowers(authority) {
			r.enqueue(q, v1.KindCertificateAuthority, name)
		}
	})
	return b.Complete(r)
}

// locate gives a target its source's place in the queue, since the target itself is in no
// namespace.
func (r injectReconciler) locate(key types.NamespacedName) queue.Place {
	target := r.targets.Get(queue.IDOf(key))
	if target == nil {
		return queue.Place{}
	}
	from, _ := inject.SourceOf(target) // The reconcile reports the error.
	return queue.ByNamespace(from.Name)
}

func (r injectReconciler) enqueue(q queue.Queue, kind string, name types.NamespacedName) {
	for id := range r.targets.Find(sourceKey(hierarchy.ID{Kind: kind, Name: name})) {
		q.AddID(id, 0)
	}
}

func (r injectReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	id := queue.IDOf(request.NamespacedName)
	cached := r.targets.Get(id)
	if cached == nil {
		r.tracker.Forget(id)
		r.notices.Forget(id)
		return reconcile.Result{}, nil
	}
	c := r.attempt(ctx, id)
	node := inject.NodeOf(id.Kind, cached, c)
	ref := recorder.Reference(inject.Kinds[id.Kind].WithKind(id.Kind), cached)

	decision, err := r.inject(ctx, ref, c)
	if engine.IsStale(err) {
		return queue.Retry(err)
	}
	if err != nil {
		cause := whyNotInjected(err)
		r.notices.Say(ctx, id, ref, r.options.Now(), recorder.Notice{Event: plan.Event{Reason: eventNotInjected, Message: cause, Warning: true}})
		if store.IsRefusal(err) {
			r.tracker.Record(decision.Refused(node, cause))
			return queue.BackOff(), nil
		}
		r.engine.Fail(c, node, err)
		return reconcile.Result{}, err
	}

	r.tracker.Record(decision.Record())
	if decision.Patch != nil {
		r.events.Emit(ctx, id.Kind, ref, plan.Event{Reason: eventInjected, Message: decision.Summary})
	}
	var warning plan.Event
	if p := decision.Problem; p != nil {
		warning = p.Event()
	}
	repeatAt := r.notices.Say(ctx, id, ref, r.options.Now(), recorder.Notice{Event: warning})
	return queue.Next(plan.Outcome{RequeueAt: repeatAt}, r.options.Now()), nil
}

// inject reads a target whole, decides, and writes. With an error, the decision is as far as it got.
func (r injectReconciler) inject(ctx context.Context, ref *corev1.ObjectReference, c *attempt) (inject.Decision, error) {
	stored := &unstructured.Unstructured{}
	stored.SetGroupVersionKind(ref.GroupVersionKind())
	if err := r.store.Live.Get(ctx, types.NamespacedName{Name: ref.Name}, stored); err != nil {
		return inject.Decision{}, err
	}
	if !inject.IsMarked(stored) {
		return inject.Decision{}, apierrors.NewNotFound(schema.GroupResource{}, ref.Name) // The cache is about to say so too.
	}
	var target inject.Target
	if err := runtime.DefaultUnstructuredConverter.FromUnstructured(stored.Object, &target); err != nil {
		return inject.Decision{}, err
	}
	view := r.engine.View(c)
	decision, err := inject.Decide(&target, c, view)
	if err != nil || view.Err() != nil || decision.Patch == nil {
		return decision, cmp.Or(view.Err(), err)
	}
	return decision, r.store.Client.Patch(ctx, stored, client.RawPatch(types.JSONPatchType, decision.Patch), client.FieldOwner(injectManager))
}

func whyNotInjected(err error) string {
	return fmt.Sprintf("the API server refuses its caBundle; "+
		"set injection: true in the chart if the operator lacks the permission, or else remove the cause, and it is tried again: %v", err)
}

// Request and Secret make an attempt an [inject.Env].

func (c *attempt) Request(name types.NamespacedName) *v1.CertificateRequest {
	return c.watcher.Request(name)
}

func (c *attempt) Secret(name types.NamespacedName) (*corev1.Secret, error) {
	return c.store.Secret(c.ctx, name, false)
}
