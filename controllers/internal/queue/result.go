package queue

import (
	"context"
	"errors"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/plan"
)

// maxWait keeps the queue's arithmetic clear of the overflow of a Duration.
const maxWait = 365 * 24 * time.Hour

// Next says when to reconcile again after an outcome.
func Next(outcome plan.Outcome, now time.Time) reconcile.Result {
	switch {
	case outcome.Problem != nil && outcome.Problem.Retry:
		return BackOff()
	case outcome.RequeueAt.IsZero():
		return reconcile.Result{}
	}
	wait := min(max(outcome.RequeueAt.Sub(now), time.Millisecond), maxWait)
	return reconcile.Result{RequeueAfter: wait, Priority: new(int(Background))}
}

// Retry says when to reconcile again after an error, which may be nil.
func Retry(err error) (reconcile.Result, error) {
	switch {
	case errors.Is(err, plan.ErrKeyPending):
		return reconcile.Result{}, nil // The key's arrival queues it.
	case errors.Is(err, context.Canceled):
		return reconcile.Result{}, nil // The operator is stopping.
	case engine.IsStale(err):
		return BackOff(), nil // Someone else wrote first, which is no fault.
	}
	return reconcile.Result{}, err
}

// BackOff queues an object again, later each time, without logging an error.
func BackOff() reconcile.Result {
	return reconcile.Result{Requeue: true} //nolint:staticcheck // Nothing else both backs off and stays quiet.
}
