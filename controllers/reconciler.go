package controllers

import (
	"context"
	"errors"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// A reconciler keeps the objects of one kind. The kinds differ only in the
// fields here: all three are read, decided, written and reported alike.
type reconciler[Object client.Object, Status any] struct {
	*operator
	kind    string
	workers int
	// updates, if not nil, bounds how many existing Secrets are written at once.
	updates chan struct{}
	object  func() Object
	list    func() client.ObjectList

	// read returns the object's Secret, or nil, and fills in the object.
	read   func(context.Context, types.NamespacedName, Object) (*corev1.Secret, error)
	decide func(Object, *corev1.Secret, plan.World, time.Time) (plan.Result[Status], error)
	// amend adds to a status what only the operator knows. It may be nil.
	amend func(Object, *Status)

	status func(Object) *Status
	common func(*Status) *v1.Status
	// uses lists the Secrets and ConfigMaps that an object writes or reads.
	uses func(Object) []source
	// issuers lists the authorities that an object depends on. It may be nil.
	issuers func(Object) []types.NamespacedName
}

func (r *reconciler[Object, Status]) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	started, self := time.Now(), dependant{r.kind, request.NamespacedName}
	object := r.object()
	stored, err := r.read(ctx, self.name, object)
	// An object that is being deleted must not put back what the garbage collector takes.
	if apierrors.IsNotFound(err) || err == nil && object.GetDeletionTimestamp() != nil {
		r.forget(self)
		return reconcile.Result{}, nil
	}
	pass := report{}
	if r.issuers != nil {
		pass.issuers = r.issuers(object)
	}
	if err != nil {
		r.failed(ctx, self, pass, err)
		return reconcile.Result{}, err
	}

	w := &world{operator: r.operator, ctx: ctx, self: self, stored: stored}
	// Noted before deciding, so that the decision has seen at least this much.
	pass.offered, err = w.standings(pass.issuers)
	if err != nil {
		return reconcile.Result{}, err
	}
	result, err := r.decide(object, stored, w, r.Now())
	if err == nil {
		err = r.saveInTurn(ctx, stored, result.Secret)
	}

	var refused *plan.Problem
	switch {
	case errors.As(err, &refused):
		// The Secret is as it was, so the last status still describes it.
		result = plan.Result[Status]{Outcome: plan.Outcome{Problem: refused, Wake: result.Wake}, Status: *r.status(object)}
	case err != nil:
		r.failed(ctx, self, pass, err)
		return retry(err)
	default:
		// A retry that had to wait for another key would start its back-off anew.
		if result.Secret != nil || result.Problem == nil || !result.Problem.Retry {
			r.keys.release(self)
		}
		r.ledger.keepWatches(self, w.goals)
		r.events.changes(ctx, r.kind, object, result.Events)
		r.metrics.observe(r.kind, result.Events, time.Since(started))
	}
	r.ledger.record(self, pass.concluded(self, result.Outcome, refused != nil))

	if err := r.report(ctx, object, result); err != nil {
		return retry(client.IgnoreNotFound(err))
	}
	return r.next(result.Outcome), nil
}

// saveInTurn keeps a rotation from filling the API server with work, behind which
// a new request's own writes would wait.
func (r *reconciler[Object, Status]) saveInTurn(ctx context.Context, stored, secret *corev1.Secret) error {
	if r.updates != nil && stored != nil && secret != nil {
		r.updates <- struct{}{}
		defer func() { <-r.updates }()
	}
	return r.save(ctx, stored, secret)
}

// save is a decision's one write to its Secret. It is conditional on what was
// read, so a decision made from a stale Secret can never be stored. If the API
// server refuses for good, the error is a [*plan.Problem].
func (o *operator) save(ctx context.Context, stored, secret *corev1.Secret) error {
	if secret == nil {
		return nil
	}
	var err error
	if stored == nil {
		err = o.client.Create(ctx, secret)
	} else {
		err = o.client.Update(ctx, secret)
	}
	o.written.note(secret, err)
	switch {
	case apierrors.IsInvalid(err) && stored != nil && stored.Immutable != nil && *stored.Immutable:
		return &plan.Problem{Reason: v1.ReasonSecretConflict, Message: "spec.secretName: Secret \"" + secret.Name +
			"\" is immutable, and needs an update; recreate it with the same content and without immutable"}
	case isRefusal(err):
		return &plan.Problem{Reason: v1.ReasonSecretNotWritten, Retry: true, Message: "spec.secretName: the API server refuses the Secret; remove the cause, and it is tried again: " + err.Error()}
	}
	return err
}

// isRefusal tells a quota, a policy or a limit from a passing failure.
func isRefusal(err error) bool {
	return apierrors.IsForbidden(err) || apierrors.IsInvalid(err) || apierrors.IsBadRequest(err) || apierrors.IsRequestEntityTooLargeError(err)
}

// backOff queues an object again, later each time, without logging an error.
var backOff = reconcile.Result{Requeue: true} //nolint:staticcheck // Nothing else both backs off and stays quiet.

func retry(err error) (reconcile.Result, error) {
	switch {
	case errors.Is(err, plan.ErrKeyPending):
		return reconcile.Result{}, nil
	case apierrors.IsConflict(err), apierrors.IsAlreadyExists(err), apierrors.IsNotFound(err):
		return backOff, nil // Someone else wrote first, which is no fault.
	}
	return reconcile.Result{}, err
}

func (o *operator) next(outcome plan.Outcome) reconcile.Result {
	switch {
	case outcome.Problem != nil && outcome.Problem.Retry:
		return backOff
	case outcome.Wake.IsZero():
		return reconcile.Result{}
	}
	// A year keeps the queue's arithmetic clear of the overflow of a Duration.
	wait := min(max(outcome.Wake.Sub(o.Now()), time.Millisecond), 365*24*time.Hour)
	return reconcile.Result{RequeueAfter: wait, Priority: new(background)}
}

func (o *operator) forget(d dependant) {
	o.keys.release(d)
	o.ledger.forget(d)
}

// readLive serves the kinds whose keys cannot be replaced: whether one is lost,
// or is yet to be made, is never judged from a cache. The object is read first,
// so that its status cannot be newer than its Secret.
func (o *operator) readLive(ctx context.Context, name types.NamespacedName, object client.Object, secretName *v1.ObjectName) (*corev1.Secret, error) {
	if err := o.live.Get(ctx, name, object); err != nil {
		return nil, err
	}
	secret := &corev1.Secret{}
	return orNil(secret, o.live.Get(ctx, types.NamespacedName{Namespace: name.Namespace, Name: plan.SecretName(object, *secretName)}, secret))
}

// orNil turns "not found" into no object and no error.
func orNil[T any](object *T, err error) (*T, error) {
	if err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	return object, nil
}
