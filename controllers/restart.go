package controllers

import (
	"context"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/recorder"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/workload"
)

// restartManager is the field manager of the restart annotation. With a manager of its own,
// the annotation is left alone by a tool that applies the workload.
const restartManager = "certwright-restart"

// anyWorkload is the key under which the cache files every workload. Its other keys are a
// workload's namespace and the files that it uses.
const anyWorkload = "*"

// newWorkloadCache caches the workloads that have the restart label, whatever its value.
func (o *operator) newWorkloadCache() *watch.Marked[*workload.Workload] {
	labelled, _ := labels.Parse(v1.RestartLabel) // The text is constant.
	var queries []watch.Query
	for _, namespace := range o.store.ToList() {
		for kind, list := range workload.Lists() {
			queries = append(queries, watch.Query{Kind: kind, List: list, Options: client.ListOptions{Namespace: namespace, LabelSelector: labelled}})
		}
	}
	return watch.NewMarked(o.store.Live, o.resync, queries, workload.From, func(w *workload.Workload) []string {
		keys := []string{anyWorkload, w.Namespace}
		for _, use := range w.Uses {
			keys = append(keys, watch.Using(use.Ref))
		}
		return keys
	})
}

// A restartReconciler rolls the workloads that ask for it.
type restartReconciler struct {
	*operator
	restarter *workload.Restarter
	notices   *recorder.Notices
}

func (o *operator) setUpRestarts(_ context.Context, mgr manager.Manager) error {
	turns := &queue.Trigger{}
	r := restartReconciler{
		operator:  o,
		restarter: workload.NewRestarter(o.tracker, o.options.MaxRestarts, func(id hierarchy.ID) { turns.Add(queue.KeyOf(id), 0) }),
		notices:   o.events.NewNotices(),
	}
	resume := func() {
		for _, w := range o.workloads.Find(anyWorkload) {
			r.restarter.Resume(w, o.options.Now())
		}
	}
	b := queue.NewController(mgr, "restart", "Workload", 8, queue.ByNamespace).
		WatchesRawSource(turns).
		WatchesRawSource(o.resync.Source(func(q queue.Queue) { r.enqueue(q, anyWorkload) })).
		WatchesRawSource(o.workloads.OnChange(resume, func(q queue.Queue, id hierarchy.ID, w *workload.Workload) {
			// A rollout changes the status with each pod, and each reconcile lists all the pods.
			q.AddID(id, 200*time.Millisecond+time.Duration(w.Replicas)*5*time.Millisecond)
		}))
	for _, kind := range o.store.FileKinds() {
		b.Watches(kind, watch.OnChange(func(q queue.Queue, c watch.Change) { r.enqueue(q, watch.Using(store.RefOf(c.Object()))) }))
	}
	return b.Complete(r)
}

func (r restartReconciler) enqueue(q queue.Queue, key string) {
	for id := range r.workloads.Find(key) {
		q.AddID(id, 0)
	}
}

func (r restartReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	id, now := queue.IDOf(request.NamespacedName), r.options.Now()
	w := r.workloads.Get(id)
	if w == nil {
		r.restarter.Forget(id, now)
		r.notices.Forget(id)
		return reconcile.Result{}, nil
	}
	outcome, err := r.restarter.Attempt(w, restartCluster{ctx, r.store, r.store.Finder(ctx, now)}, now)
	if err != nil {
		return queue.Retry(err)
	}

	ref := recorder.Reference(appsv1.SchemeGroupVersion.WithKind(w.Kind), w)
	if outcome.Restart.Reason != "" {
		r.events.Emit(ctx, w.Kind, ref, outcome.Restart)
	}
	if repeatAt := r.notices.Say(ctx, id, ref, now, recorder.Notice{Event: outcome.Warning}); outcome.RequeueAt.IsZero() {
		outcome.RequeueAt = repeatAt
	}
	return queue.Next(plan.Outcome{RequeueAt: outcome.RequeueAt}, r.options.Now()), nil
}

// A restartCluster is the [workload.Cluster] of one attempt.
type restartCluster struct {
	ctx   context.Context
	store *store.Store
	find  workload.Finder
}

func (c restartCluster) Files(use workload.Use) (workload.Files, bool, error) { return c.find(use) }

func (c restartCluster) EachPod(w *workload.Workload, visit func(*corev1.Pod)) error {
	selector, err := metav1.LabelSelectorAsSelector(w.Selector)
	if err != nil {
		return plan.Problemf(v1.ReasonInvalidSpec, "its pods cannot be found by spec.selector: %v", err)
	}
	_, err = store.Each(c.ctx, c.store.Live, &corev1.PodList{}, func(pod *corev1.Pod) error {
		visit(pod)
		return nil
	}, client.InNamespace(w.Namespace), client.MatchingLabelsSelector{Selector: selector})
	if apierrors.IsForbidden(err) {
		return plan.Problemf(v1.ReasonDenied, mayNotListPods)
	}
	return err
}

const mayNotListPods = "the operator may not list pods; apply the roles of this release"

// A markPatch is a merge patch. The resource version keeps a stale cache from
// restarting a workload twice.
type markPatch struct {
	Metadata metav1.ObjectMeta `json:"metadata"`
	Spec     struct {
		Template struct {
			Metadata metav1.ObjectMeta `json:"metadata"`
		} `json:"template"`
	} `json:"spec"`
}

func (c restartCluster) Mark(w *workload.Workload, value string) error {
	var patch markPatch
	patch.Metadata.ResourceVersion = w.ResourceVersion
	patch.Spec.Template.Metadata.Annotations = map[string]string{workload.RestartedAnnotation: value}
	object := &metav1.PartialObjectMetadata{ObjectMeta: metav1.ObjectMeta{Namespace: w.Namespace, Name: w.Name}}
	object.SetGroupVersionKind(appsv1.SchemeGroupVersion.WithKind(w.Kind))
	err := c.store.Client.Patch(c.ctx, object, client.RawPatch(types.MergePatchType, managed.Encode(patch)), client.FieldOwner(restartManager))
	if err == nil || apierrors.IsConflict(err) || apierrors.IsNotFound(err) || c.store.IsOutage(c.ctx, w.ID().Name, err) {
		return err
	}
	return plan.Problemf(v1.ReasonDenied, "the API server refuses its restart; "+
		"set restarts: true in the chart if the operator lacks the permission, or else remove the cause, and it is tried again: %v", err)
}
