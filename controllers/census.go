package controllers

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	ctrlsource "sigs.k8s.io/controller-runtime/pkg/source"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/paged"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/workload"
)

// A censusNeed is why an authority or an HMAC key needs to know of pods. When it
// changes, they are looked at anew, and soon again.
type censusNeed struct {
	// phase is that of its rotation, which may have ended.
	phase v1.Phase
	// before is the time from before which no pod may be left, if any pod is waited for or listed.
	before time.Time
}

// A censusReconciler lists pods around a rotation, to find those that nothing vouches
// for. It is apart from the rotation's reconciler so that a slow list delays no key.
type censusReconciler struct {
	*operator
	trigger queue.Trigger

	mu    sync.Mutex
	needs map[hierarchy.ID]datedNeed
}

type datedNeed struct {
	censusNeed
	since time.Time
}

func (o *operator) setUpCensus(_ context.Context, mgr manager.Manager) error {
	start := ctrlsource.Func(func(ctx context.Context, raw queue.Raw) error {
		err := o.census.trigger.Start(ctx, raw)
		o.census.enqueueAll(queue.From(raw))
		return err
	})
	return queue.NewController(mgr, "census", "Census", 4, queue.ByNamespace).
		WatchesRawSource(start).
		WatchesRawSource(o.workloads.OnAccessChange(o.census.enqueueAll)).
		Complete(o.census)
}

// need is called after each decision on a subject. A zero need ends its census.
func (r *censusReconciler) need(subject hierarchy.ID, need censusNeed) {
	r.mu.Lock()
	defer r.mu.Unlock()
	last := r.needs[subject]
	switch {
	case need.phase == last.phase && need.before.Equal(last.before):
	case need == censusNeed{}:
		delete(r.needs, subject)
		r.tracker.ForgetCensus(subject)
	default:
		r.needs[subject] = datedNeed{need, r.options.Now()}
		r.trigger.Add(queue.KeyOf(subject), 0)
	}
}

// enqueueAll also finds what was needed before the controller had started.
func (r *censusReconciler) enqueueAll(q queue.Queue) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for subject := range r.needs {
		q.AddID(subject, 0)
	}
}

func (r *censusReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	subject, started := queue.IDOf(request.NamespacedName), time.Now()
	r.mu.Lock()
	need, needed := r.needs[subject]
	r.mu.Unlock()
	if !needed {
		return reconcile.Result{}, nil
	}

	census, err := r.take(ctx, subject, need.phase)
	if apierrors.IsForbidden(err) {
		census, err = dependants.Census{Problem: mayNotListPods}, nil
	}
	if err != nil {
		return reconcile.Result{}, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, stillNeeded := r.needs[subject]; !stillNeeded {
		return reconcile.Result{}, nil
	}
	r.tracker.RecordCensus(subject, census)

	// In the overlap no file is left to change, so no pod can join the list.
	isFinal := need.phase == v1.Retiring && need.before.IsZero() && census.Problem == "" && census.Pods == 0
	if isFinal && census.Seen.After(need.since) {
		return reconcile.Result{}, nil
	}
	// However large the cluster, most of the time goes by with no list.
	now := r.options.Now()
	return queue.Next(plan.Outcome{RequeueAt: workload.NextLook(need.since, now).Add(10 * time.Since(started))}, now), nil
}

// take lists the pods of each namespace that has files of the subject's.
func (r *censusReconciler) take(ctx context.Context, subject hierarchy.ID, phase v1.Phase) (dependants.Census, error) {
	holders := r.tracker.Holders(subject)
	now := r.options.Now()
	find := r.store.Finder(ctx, now)
	census := workload.Census{
		Find: func(use workload.Use) (workload.Files, bool, error) {
			files, ours, err := find(use)
			return files, ours && holders.Include(files.Owner), err
		},
		Labelled: r.workloads.Get,
		OnlyOld:  phase != v1.Publishing,
		Now:      now,
	}
	for _, namespace := range r.namespacesOf(holders) {
		if _, err := paged.Each(ctx, r.store.Live, &corev1.PodList{}, census.Add, client.InNamespace(namespace)); err != nil {
			return dependants.Census{}, err
		}
	}
	return census.Record(), nil
}

// namespacesOf returns where the holders' files are, or only the name for all namespaces.
func (r *censusReconciler) namespacesOf(holders dependants.Holders) []string {
	namespaces := maps.Clone(holders.Namespaces)
	for _, authority := range holders.TrustCopies {
		for _, object := range r.copies.Existing(authority) {
			namespaces[object.GetNamespace()] = true
		}
	}
	// That is also the namespace of a ClusterTrustBundle, which any pod can mount.
	if namespaces[metav1.NamespaceAll] {
		return []string{metav1.NamespaceAll}
	}
	return slices.Collect(maps.Keys(namespaces))
}
