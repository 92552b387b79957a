// Package engine is the one reconcile: read, decide, save, record and report.
//
// The engine has no client. It works on a [Cluster], so the operator, "certwright issue"
// and the generated histories all run this code, and differ only in what they give it.
package engine

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/internal/workload"
)

// An Engine reconciles authorities, requests, HMAC keys and trust copies. It is safe for
// concurrent use, provided that no object is reconciled twice at once.
type Engine struct {
	Tracker *dependants.Tracker
	Stores  keystore.Stores
	// Now is the wall clock.
	Now func() time.Time
}

// An Outcome is what came of one reconcile.
type Outcome struct {
	// Outcome has no Secret, and no events, unless the Secret was stored.
	plan.Outcome
	// Resource has the object's new status. It is nil if the object is gone, or if nothing was decided.
	Resource *resource.Resource
	// Gone is set if the object does not exist, or is being deleted.
	Gone bool
}

// Reconcile brings one object's Secret and status up to date. After an error it should be
// called again: at once if [IsStale] says so, when the key is ready for [plan.ErrKeyPending],
// and otherwise after a back-off.
func (e *Engine) Reconcile(ctx context.Context, c Cluster, id hierarchy.ID) (Outcome, error) {
	current, stored, err := c.Load(id)
	switch {
	case current == nil && err != nil:
		e.Fail(c, hierarchy.Node{ID: id}, err)
		return Outcome{}, err
	case current == nil, current.GetDeletionTimestamp() != nil:
		// An object that is being deleted must not put back what the garbage collector takes.
		e.Tracker.Forget(id)
		return Outcome{Gone: true}, nil
	}

	d := decision{ifNotStored: current.WithStatusOf(current)}
	if err == nil {
		d, err = e.decide(ctx, e.View(c), current, stored)
	}
	if err == nil {
		err = e.save(c, current, stored, d)
	}

	refusal, refused := errors.AsType[*plan.Problem](err)
	switch {
	case err == nil:
		e.record(d)
	case refused:
		d, err = d.notStored(refusal), nil
		e.record(d)
	case IsStale(err), errors.Is(err, plan.ErrKeyPending), ctx.Err() != nil:
		// The attempt has no outcome, and another is about to follow.
		e.Fail(c, current.Node(), err)
		return Outcome{}, err
	default:
		e.Fail(c, current.Node(), err)
		d = d.notStored(plan.Problemf(v1.ReasonSecretNotWritten, "spec.secretName: the Secret could not be brought up to date, and it is tried again: %v", err).WithRetry())
	}
	reportErr := e.report(c, current, d)
	return Outcome{Outcome: d.Outcome, Resource: d.next}, cmp.Or(err, reportErr)
}

var staleReasons = []metav1.StatusReason{metav1.StatusReasonConflict, metav1.StatusReasonAlreadyExists, metav1.StatusReasonNotFound}

// IsStale reports whether an error only means that someone else wrote first. It goes by the
// reason alone, since an admission webhook may deny a write with the code 404 or 409.
func IsStale(err error) bool {
	return slices.Contains(staleReasons, apierrors.ReasonForError(err))
}

// save stores a decision's Secret, if it has one, with a stamp if workloads should restart.
func (e *Engine) save(c Cluster, current *resource.Resource, stored *corev1.Secret, d decision) error {
	switch {
	case d.Secret == nil:
		return nil
	case stored != nil:
		workload.Stamp(d.Secret, stored.Data, d.Secret.Data, e.Now())
	case managed.WasInUse(d.Secret, current.Status):
		workload.Stamp(d.Secret, nil, d.Secret.Data, e.Now())
	}
	e.setConditions(current, d)
	if err := c.SaveSecret(d.next, stored, d.Secret); err != nil {
		return err
	}
	c.Tell(d.next, d.Events)
	return nil
}

// record tells the tracker of a decision that has been stored, or refused.
func (e *Engine) record(d decision) {
	if d.next.Request == nil {
		e.Tracker.Keep(d.next.ID, d.Goals)
	}
	if d.next.HMACKey != nil {
		return // An HMAC key is nobody's dependant.
	}
	record := dependants.Record{Node: d.next.Node()}
	certificate := d.Dependant
	certificate.Offers = d.offers.StillFor(record.Node)
	// An object that is Ready is healthy, or in a wait that will make it so.
	certificate.Behind = certificate.Behind && d.Problem != nil
	if p := d.Problem; p != nil {
		record.Problem = p.Message
		certificate.Stuck = certificate.Stuck || p.Reason == v1.ReasonSecretConflict || p.Reason == v1.ReasonSecretNotWritten
		certificate.Retrying = p.Retry
	}
	if certificate.Stuck {
		record.Unwritable = []v1.BlockedDependant{dependants.AsBlocked(record.ID, record.Problem)}
	}
	record.Dependant, record.Behind = certificate, certificate.Behind
	e.Tracker.Record(record)
}

// Fail counts an attempt that ended in an error against a dependant, unless the cluster is
// down or overloaded. That is nobody's fault, and no reason to go on without the dependant.
func (e *Engine) Fail(c Cluster, node hierarchy.Node, err error) {
	switch {
	case node.Kind == v1.KindHMACKey:
	case errors.Is(err, plan.ErrKeyStarted):
		e.Tracker.Postpone(node, err.Error())
	case errors.Is(err, plan.ErrKeyPending):
		// This is the same key as before, however often something else queues the object.
	case !c.IsOutage(node.ID, err):
		e.Tracker.Fail(node, err.Error())
	}
}
