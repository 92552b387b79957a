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
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/workload"
)

// A surveyNeed is why an authority or an HMAC key needs to know of pods. When it
// changes, they are looked at anew, and soon again.
type surveyNeed struct {
	// phase is the phase of its rotation, and is empty once that has ended.
	phase v1.Phase
	// before is the time from before which no pod may be left, if any pod is waited for or listed.
	before time.Time
}

// A surveyReconciler lists pods around a rotation, to find the unconfirmed
// ones. It is apart from the rotation's reconciler so that a slow list delays no key.
type surveyReconciler struct {
	*operator
	trigger queue.Trigger

	mu    sync.Mutex
	needs map[hierarchy.ID]datedNeed
}

// surveyNeedOf returns the need that a reconcile has left. It is zero for a request, and for an
// object that is gone.
func surveyNeedOf(outcome engine.Outcome) surveyNeed {
	var need surveyNeed
	if r := outcome.Resource; r != nil && r.Rotation != nil {
		need.phase = r.Rotation.Phase
	}
	for _, goal := range outcome.Goals.Pods {
		if goal.All && goal.Before.After(need.before) {
			need.before = goal.Before
		}
	}
	return need
}

type datedNeed struct {
	surveyNeed
	since time.Time
}

func (o *operator) setUpSurveys(_ context.Context, mgr manager.Manager) error {
	start := ctrlsource.Func(func(ctx context.Context, raw queue.Raw) error {
		err := o.survey.trigger.Start(ctx, raw)
		o.survey.enqueueAll(queue.From(raw))
		return err
	})
	return queue.NewController(mgr, "survey", "Survey", 4, queue.ByNamespace).
		WatchesRawSource(start).
		WatchesRawSource(o.workloads.Loaded()).
		WatchesRawSource(o.resync.Source(o.survey.enqueueAll)).
		Complete(o.survey)
}

// need is called after each decision on a subject. A zero need ends its survey.
func (r *surveyReconciler) need(subject hierarchy.ID, need surveyNeed) {
	r.mu.Lock()
	defer r.mu.Unlock()
	last := r.needs[subject]
	switch {
	case need.phase == last.phase && need.before.Equal(last.before):
	case need == surveyNeed{}:
		delete(r.needs, subject)
		r.tracker.ForgetSurvey(subject)
	default:
		r.needs[subject] = datedNeed{need, r.options.Now()}
		r.trigger.Add(queue.KeyOf(subject), 0)
	}
}

// enqueueAll also finds what was needed before the controller had started.
func (r *surveyReconciler) enqueueAll(q queue.Queue) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for subject := range r.needs {
		q.AddID(subject, 0)
	}
}

func (r *surveyReconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	subject, started := queue.IDOf(request.NamespacedName), time.Now()
	r.mu.Lock()
	need, needed := r.needs[subject]
	r.mu.Unlock()
	if !needed {
		return reconcile.Result{}, nil
	}

	survey, err := r.take(ctx, subject, need.phase)
	if apierrors.IsForbidden(err) {
		survey, err = dependants.Survey{Problem: mayNotListPods}, nil
	}
	if err != nil {
		return reconcile.Result{}, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, stillNeeded := r.needs[subject]; !stillNeeded {
		return reconcile.Result{}, nil
	}
	r.tracker.RecordSurvey(subject, survey)

	// In the overlap no file is left to change, so no pod can join the list.
	isFinal := need.phase == v1.Retiring && need.before.IsZero() && survey.Problem == "" && survey.Pods == 0
	if isFinal && survey.Seen.After(need.since) {
		return reconcile.Result{}, nil
	}
	// However large the cluster, most of the time goes by with no list.
	now := r.options.Now()
	return queue.Next(plan.Outcome{RequeueAt: workload.NextLook(need.since, now).Add(10 * time.Since(started))}, now), nil
}

// take lists the pods of each namespace that has files of the subject's.
func (r *surveyReconciler) take(ctx context.Context, subject hierarchy.ID, phase v1.Phase) (dependants.Survey, error) {
	holders := r.tracker.Holders(subject)
	now := r.options.Now()
	find := r.store.Finder(ctx, now)
	survey := workload.Survey{
		Find: func(use workload.Use) (workload.Files, bool, error) {
			files, ours, err := find(use)
			return files, ours && holders[files.Owner], err
		},
		Labelled: r.workloads.Get,
		OnlyOld:  phase != v1.Publishing,
		Now:      now,
	}
	for _, namespace := range r.namespacesOf(holders) {
		if _, err := store.Each(ctx, r.store.Live, &corev1.PodList{}, survey.Add, client.InNamespace(namespace)); err != nil {
			return dependants.Survey{}, err
		}
	}
	return survey.Record(), nil
}

// namespacesOf returns where the holders' files are, or only the name for all namespaces.
func (r *surveyReconciler) namespacesOf(holders map[hierarchy.ID]bool) []string {
	namespaces := map[string]bool{}
	for holder := range holders {
		if holder.Kind != hierarchy.KindTrustCopies {
			namespaces[holder.Name.Namespace] = true
			continue
		}
		for _, object := range r.copies.Existing(holder.Name) {
			namespaces[object.GetNamespace()] = true
		}
	}
	// That is also the namespace of a ClusterTrustBundle, which any pod can mount.
	if namespaces[metav1.NamespaceAll] {
		return []string{metav1.NamespaceAll}
	}
	return slices.Collect(maps.Keys(namespaces))
}
