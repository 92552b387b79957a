package engine

import (
	"cmp"
	"context"
	"errors"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/hmackey"
	"certwright.io/certwright/internal/plan/request"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
)

// SigningTimeout is how long one decision may wait for key stores.
const SigningTimeout = 30 * time.Second

// maxRounds is far more than the goals that one step of a rotation can lead on to.
const maxRounds = 32

// A decision is a [plan.Result] of any kind.
type decision struct {
	plan.Outcome
	// next is the object with the status that holds once the Secret is stored, and
	// ifNotStored the object with the status that holds if it cannot be.
	next, ifNotStored *resource.Resource
	// offers were read before the decision, so it has seen at least that much.
	offers dependants.Offers
}

// notStored returns what is left of a decision whose Secret stays as it was.
func (d decision) notStored(problem *plan.Problem) decision {
	d.Outcome = plan.Outcome{Problem: problem, RequeueAt: d.RequeueAt, Goals: d.Goals}
	d.next = d.ifNotStored
	return d
}

// decide returns a decision that had a count for each of its goals. With an error, only
// its ifNotStored is of use.
//
// The goals are usually those of the last decision. If the result has a new goal, the
// tracker counts that, and the decision is made again. It is pure, so that does no harm.
func (e *Engine) decide(ctx context.Context, view *View, r *resource.Resource, stored *corev1.Secret) (decision, error) {
	ctx, cancel := context.WithTimeout(ctx, SigningTimeout)
	defer cancel()
	undecided := decision{ifNotStored: r.WithStatusOf(r)}
	offers := signing.Offers(view, r.Node())

	now, goals := e.Now(), e.Tracker.Goals(r.ID)
	for range maxRounds {
		var counts dependants.Counts
		if r.Request == nil {
			counts = e.Tracker.Count(r.ID, goals, view)
		}
		d, err := e.decideOnce(ctx, view, r, stored, counts, now)
		if err != nil || view.Err() != nil {
			return undecided, cmp.Or(view.Err(), err)
		}
		if !d.LacksCount {
			d.offers = offers
			return d, nil
		}
		goals = d.Goals
	}
	return undecided, errors.New("the rotation's goals keep changing")
}

func (e *Engine) decideOnce(ctx context.Context, view *View, r *resource.Resource, stored *corev1.Secret, counts dependants.Counts, now time.Time) (decision, error) {
	with := func(status resource.Object) *resource.Resource { return r.WithStatusOf(resource.Of(status)) }
	sources := source.In(view, r.GetNamespace())
	switch {
	case r.Authority != nil:
		result, err := authority.Decide(ctx, r.Authority, stored, view, counts, now)
		return decision{Outcome: result.Outcome, next: with(&v1.CertificateAuthority{Status: result.Status}), ifNotStored: with(&v1.CertificateAuthority{Status: result.IfNotStored})}, err
	case r.Request != nil:
		injections := e.Tracker.Injections(r.ID, view.InjectedFrom(r.ID))
		result, err := request.Decide(ctx, r.Request, stored, requestEnv{view, view, sources}, injections, now)
		return decision{Outcome: result.Outcome, next: with(&v1.CertificateRequest{Status: result.Status}), ifNotStored: with(&v1.CertificateRequest{Status: result.IfNotStored})}, err
	}
	result, err := hmackey.Decide(r.HMACKey, stored, sources, counts, now)
	return decision{Outcome: result.Outcome, next: with(&v1.HMACKey{Status: result.Status}), ifNotStored: with(&v1.HMACKey{Status: result.IfNotStored})}, err
}
