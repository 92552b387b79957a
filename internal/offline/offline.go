// Package offline does the operator's work on a directory instead of a cluster.
//
// The directory stands in for the cluster's Secrets, and remembers the objects
// that own them. A run takes the decisions under internal/plan until none changes
// anything; what has to wait for time to pass is left to a later run.
package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"

	"certwright.io/certwright/internal/manifest"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/issuerref"
	"certwright.io/certwright/internal/token"
)

// Options are the surroundings of a run.
type Options struct {
	// Dir is created if need be.
	Dir string
	// ClusterAuthorityNamespaces are as for the operator.
	ClusterAuthorityNamespaces []string
	Tokens                     *token.Module
	// Now is read once, when the directory has been locked.
	Now func() time.Time
	// Waiting, if set, is called when another run holds the directory.
	Waiting func()
}

// A Report is how a run has left one object.
type Report struct {
	// Object has its status filled in.
	Object manifest.Object
	// Problem is why the object is not ready, and Summary what to say if it is.
	Problem *plan.Problem
	Summary string
	// Events tell of what this run has changed.
	Events   []plan.Event
	Warnings []string
}

// Issue brings the directory in line with the manifests, and reports on their
// objects in the order given. An object that is not ready is no error.
func Issue(ctx context.Context, set *manifest.Set, options Options) ([]Report, error) {
	s, err := openStore(ctx, options.Dir, options.Waiting)
	if err != nil {
		return nil, err
	}
	defer s.close()
	r := &run{Options: options, store: s, set: set, now: options.Now()}
	if err := r.gather(ctx); err != nil {
		return nil, err
	}
	given := r.resources[:len(set.Objects)]
	if err := r.settle(ctx, given); err != nil {
		return nil, err
	}
	if err := r.listBlocked(given); err != nil {
		return nil, err
	}
	reports := make([]Report, len(given))
	for i, o := range given {
		if err := r.record(o); err != nil {
			return nil, err
		}
		reports[i] = Report{
			Object:   o.Object,
			Problem:  o.outcome.Problem,
			Summary:  o.outcome.Summary,
			Events:   o.events,
			Warnings: slices.Concat(o.status.Warnings, o.warnings),
		}
	}
	return reports, nil
}

// settle decides on every object until a whole pass changes nothing.
func (r *run) settle(ctx context.Context, objects []*resource) error {
	// Any order ends in the same place, but this one wastes no certificate on an
	// issuer that is about to change.
	objects = slices.Clone(objects)
	slices.SortStableFunc(objects, func(a, b *resource) int { return cmp.Compare(r.depth(a), r.depth(b)) })
	// Far more than all the phases of a rotation at every level.
	for range 16 * (r.authorityCount + 2) {
		settled := true
		for _, o := range objects {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			changed, err := r.step(o)
			if err != nil {
				return fmt.Errorf("%s: %w", manifest.Name(o), err)
			}
			settled = settled && !changed
		}
		if settled {
			return nil
		}
	}
	return errors.New("the objects keep changing one another; check for two that each read the other's Secret")
}

// depth counts the issuers above an object, and stops in a circle.
func (r *run) depth(o *resource) (depth int) {
	for ; o != nil && o.issuerRef != nil && depth <= r.authorityCount; depth++ {
		o = r.authority(issuerref.Name(o.GetNamespace(), o.issuerRef))
	}
	return depth
}

// step takes one decision and stores its Secret. It reports whether anything
// has changed that another decision could see.
func (r *run) step(o *resource) (bool, error) {
	stored, onDisk, err := r.secret(o.secretName)
	if err != nil {
		return false, err
	}
	before := o.DeepCopyObject()
	o.warnings = nil
	outcome, err := o.decide(stored, env{r, o})
	if err != nil {
		return false, err
	}
	statusChanged := !equality.Semantic.DeepEqual(before, o.DeepCopyObject())
	dependantChanged := o.outcome == nil || !equality.Semantic.DeepEqual(o.outcome.Dependant, outcome.Dependant)
	changed := outcome.Secret != nil || statusChanged || dependantChanged
	o.outcome = &outcome
	o.events = append(o.events, outcome.Events...)

	next := outcome.Secret
	if next == nil && !onDisk && o.owns(stored) {
		// A Secret exported from a cluster needs no change, only a folder.
		next = stored
	}
	if next != nil {
		if ca := o.authority(); ca != nil {
			next = withRequest(next, ca.Status.CSR)
		}
		if err := r.store.save(next, o.Object); err != nil {
			return false, err
		}
	}
	return changed, r.copyTrust(o)
}

// RequestFile holds an external authority's status.csr while there is one, since
// a directory has no kubectl to show it.
const RequestFile = "request.csr"

func withRequest(secret *corev1.Secret, csr string) *corev1.Secret {
	secret = secret.DeepCopy()
	delete(secret.Data, RequestFile)
	if csr != "" {
		secret.Data[RequestFile] = []byte(csr)
	}
	return secret
}
