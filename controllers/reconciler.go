package controllers

import (
	"context"
	"errors"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/workload"
)

// A reconciler keeps the Secrets of one of Certwright's three kinds. They differ
// only in the fields here: all are read, decided, written and reported alike.
type reconciler[Object client.Object, Status any] struct {
	*operator
	kind      string
	workers   int
	newObject func() Object
	index     watch.Index[Object]
	status    func(Object) *Status
	common    func(*Status) *v1.Status

	// read fills in the object, and returns its Secret or nil.
	read   func(context.Context, types.NamespacedName, Object) (*corev1.Secret, error)
	decide func(Object, *corev1.Secret, *env, time.Time) (plan.Result[Status], error)
	// ignoresEchoes is set if writing a Secret need not queue its owner again.
	ignoresEchoes bool

	// The rest may be nil.

	// node returns an object's place in the hierarchy, given its old or new status.
	node func(Object, *Status) hierarchy.Node
	// certificate returns that part of a status, and rotation status.rotation.
	certificate func(*Status) *v1.CertificateStatus
	rotation    func(*Status) *v1.RotationStatus
	// amend adds to a status what only the operator knows, once a decision has been
	// stored or refused.
	amend func(*env, Object, *Status) error
}

func (r *reconciler[Object, Status]) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	started := time.Now()
	self := hierarchy.ID{Kind: r.kind, Name: request.NamespacedName}
	if r.store.Access.IsUnread(self.Name.Namespace) {
		return queue.BackOff(), nil
	}

	object := r.newObject()
	stored, err := r.read(ctx, self.Name, object)
	// An object that is being deleted must not put back what the garbage collector takes.
	if apierrors.IsNotFound(err) || err == nil && object.GetDeletionTimestamp() != nil {
		r.keys.Release(self)
		r.tracker.Forget(self)
		r.census.need(self, censusNeed{})
		return reconcile.Result{}, nil
	}
	if err != nil {
		r.attemptFailed(ctx, self, object, err)
		return queue.Retry(err)
	}

	env := r.newEnv(ctx, self, stored)
	// Read before deciding, so that the decision has seen at least this much.
	offers, err := signing.Offers(env, r.nodeOf(object))
	if err != nil {
		return reconcile.Result{}, err
	}
	result, err := r.decide(object, stored, env, r.options.Now())
	if err == nil && result.Secret != nil {
		err = r.save(ctx, object, stored, result.Secret)
	}
	refusal, refused := errors.AsType[*plan.Problem](err)
	switch {
	case refused:
		result = result.Refused(refusal)
	case err != nil:
		r.attemptFailed(ctx, self, object, err)
		return queue.Retry(err)
	default:
		r.commit(env, object, result.Outcome, time.Since(started))
	}

	if r.amend == nil {
		// The status goes first, since the tracker may be busy listing thousands for a rotation.
		defer r.record(object, result, offers)
	} else {
		r.record(object, result, offers)
		if err := r.amend(env, object, &result.Status); err != nil {
			return reconcile.Result{}, err
		}
	}
	if err := r.writeStatus(ctx, object, result); err != nil {
		return queue.Retry(client.IgnoreNotFound(err))
	}
	return queue.Next(result.Outcome, r.options.Now()), nil
}

// save is [store.Store.SaveSecret], with a stamp if workloads should restart.
func (r *reconciler[Object, Status]) save(ctx context.Context, object Object, stored, secret *corev1.Secret) error {
	switch {
	case stored != nil:
		if managed.HasOwnerReference(secret, object) && !managed.HasOwnerReference(stored, object) {
			if err := r.checkStillThere(ctx, object); err != nil {
				return err
			}
		}
		workload.Stamp(secret, stored.Data, secret.Data, r.options.Now())
	case managed.WasInUse(secret, r.common(r.status(object))):
		workload.Stamp(secret, nil, secret.Data, r.options.Now())
	}
	return r.store.SaveSecret(ctx, stored, secret)
}

// checkStillThere asks the API server. The Secret may have been orphaned since the object
// was read, and with its owner reference back it would be deleted after all.
func (r *reconciler[Object, Status]) checkStillThere(ctx context.Context, object Object) error {
	live := r.newObject()
	if err := r.store.Live.Get(ctx, client.ObjectKeyFromObject(object), live); err != nil {
		return err
	}
	if live.GetUID() != object.GetUID() || live.GetDeletionTimestamp() != nil {
		return apierrors.NewNotFound(schema.GroupResource{Group: v1.GroupVersion.Group, Resource: r.kind}, object.GetName())
	}
	return nil
}

// commit follows up a decision whose Secret, if it had one, has been stored.
func (r *reconciler[Object, Status]) commit(env *env, object Object, outcome plan.Outcome, took time.Duration) {
	// A retry that had to wait for another key would start its back-off anew.
	needsKeyAgain := outcome.Secret == nil && outcome.Problem != nil && outcome.Problem.Retry
	if !needsKeyAgain {
		r.keys.Release(env.self)
	}
	r.events.Changes(env.ctx, r.kind, object, outcome.Events)
	r.metrics.Observe(r.kind, outcome.Events, took)
}

// record tells the tracker of a decision that has been stored or refused.
func (r *reconciler[Object, Status]) record(object Object, result plan.Result[Status], offers dependants.Offers) {
	if r.node != nil {
		r.tracker.Record(result.Record(r.node(object, &result.Status), offers))
	}
}

// attemptFailed tells the tracker of an error. The object is empty if it could not be read.
func (r *reconciler[Object, Status]) attemptFailed(ctx context.Context, self hierarchy.ID, object Object, err error) {
	if r.node == nil {
		return
	}
	node := r.nodeOf(object)
	node.ID = self
	r.recordError(ctx, dependants.Record{Node: node, Dependant: dependants.Certificate{}}, err)
}

// nodeOf is zero for a kind that is nobody's dependant.
func (r *reconciler[Object, Status]) nodeOf(object Object) hierarchy.Node {
	if r.node == nil {
		return hierarchy.Node{}
	}
	return r.node(object, r.status(object))
}
