// Package offline does the operator's work on a directory instead of a cluster.
//
// The directory stands in for the cluster's Secrets, and remembers the objects
// that own them. A run takes the decisions under internal/plan until none changes
// anything; what has to wait for time to pass is left to a later run.
package offline

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/keystore/pkcs11"
	"certwright.io/certwright/internal/plan"
)

// Options are the surroundings of a run.
type Options struct {
	// Dir is created if need be.
	Dir string
	// ClusterAuthorityNamespaces are as for the operator.
	ClusterAuthorityNamespaces []string
	Tokens                     *pkcs11.Module
	// Now is read once, when the directory has been locked.
	Now func() time.Time
	// Waiting, if set, is called when another run holds the directory.
	Waiting func()
	// Advanced, if set, is called before each object of each stage.
	Advanced func(Progress)
}

// Progress is how far a run is.
type Progress struct {
	Stage Stage
	// Pass counts from 1 while Issuing, which is repeated until nothing changes.
	Pass int
	// Total is zero if it is not known.
	Done, Total int
}

// A Stage is what a run is doing, in words for a person.
type Stage string

// The stages, in their order. Nothing is written for an object before Issuing.
const (
	Listing   Stage = "listing"
	Scanning  Stage = "reading the directory"
	Checking  Stage = "checking"
	Issuing   Stage = "issuing"
	Reviewing Stage = "reviewing"
	Recording Stage = "recording"
)

// A Report is how a run has left one object.
type Report struct {
	// Object has its status filled in, unless it is a request.
	Object manifest.Object
	// Problem is why the object is not ready, and Summary what to say if it is.
	Problem *plan.Problem
	Summary string
	// Changes are the reasons of this run's events.
	Changes  []string
	Warnings []string
}

// Issue brings the directory in line with the manifests, and reports on their
// objects in the order given, one at a time. An object that is not ready is no error.
func Issue(ctx context.Context, set *manifest.Set, options Options) (iter.Seq2[int, Report], error) {
	s, err := openStore(ctx, options.Dir, options.Waiting)
	if err != nil {
		return nil, err
	}
	defer s.close()
	r := &run{Options: options, store: s, set: set, now: options.Now(), formerHomes: map[*entry][]types.NamespacedName{}}
	if err := r.gather(ctx); err != nil {
		return nil, err
	}
	if err := r.settle(ctx); err != nil {
		return nil, err
	}
	// From here on an interrupt is ignored, since what has been done must be recorded.
	if err := r.listBlocked(); err != nil {
		return nil, err
	}
	for i, e := range r.given {
		r.tell(Progress{Stage: Recording, Done: i, Total: len(r.given)})
		if err := r.record(e); err != nil {
			return nil, err
		}
	}
	return r.reports, nil
}

func (r *run) reports(yield func(int, Report) bool) {
	for i, e := range r.given {
		report := Report{Problem: e.outcome.Problem, Summary: e.summary, Changes: e.changes, Warnings: e.warnings}
		if e.whole != nil {
			report.Object = e.whole.Object
		} else {
			report.Object = e.declared.Object()
		}
		if !yield(i, report) {
			return
		}
	}
}

// settle decides on every given object until a whole pass changes nothing.
func (r *run) settle(ctx context.Context) error {
	// Any order ends in the same place, but this one wastes no certificate on an
	// issuer that is about to change.
	order := r.fromTheTop()
	// Far more than all the phases of a rotation at every level.
	for pass := range 16 * (r.authorityCount + 2) {
		settled := true
		for i, e := range order {
			if err := r.advance(ctx, Progress{Stage: Issuing, Pass: pass + 1, Done: i, Total: len(order)}); err != nil {
				return err
			}
			changed, err := r.step(e)
			if err != nil {
				return fmt.Errorf("%s: %w", e, err)
			}
			settled = settled && !changed
		}
		if settled {
			return nil
		}
	}
	return errors.New("the objects keep changing one another; check for two that each read the other's Secret")
}

// fromTheTop returns the given objects, with each issuer before what is below it.
func (r *run) fromTheTop() []*entry {
	levels := make([][]*entry, r.authorityCount+2)
	for _, e := range r.given {
		depth := r.depth(e)
		levels[depth] = append(levels[depth], e)
	}
	return slices.Concat(levels...)
}

// depth counts the issuers above an object, and stops in a circle.
func (r *run) depth(e *entry) (depth int) {
	for e.wanted.Name != "" && depth <= r.authorityCount {
		depth++
		issuer := r.authority(e.wanted)
		if issuer == nil {
			break
		}
		e = issuer.entry
	}
	return depth
}

// step takes one decision and stores its Secret. It reports whether anything
// has changed that another decision could see.
func (r *run) step(e *entry) (bool, error) {
	o, err := r.open(e)
	if err != nil {
		return false, err
	}
	stored, onDisk, err := r.secret(o.secretName)
	if err != nil {
		return false, err
	}
	before := encodeStatus(o.Object)
	o.runWarnings = nil
	outcome, err := o.decide(stored, env{r, o})
	if err != nil {
		return false, err
	}
	statusChanged := before != encodeStatus(o.Object)
	dependantChanged := o.outcome == nil || !equality.Semantic.DeepEqual(o.outcome.Dependant, outcome.Dependant)

	next := outcome.Secret
	if next == nil && !onDisk && o.owns(stored) {
		// A Secret exported from a cluster needs no change, only a folder.
		next = stored
	}
	written := false
	if next != nil {
		if ca := o.authority(); ca != nil {
			next = withRequest(next, ca.Status.CSR)
		}
		written, err = r.save(next, o.Object)
		if err != nil {
			return false, err
		}
	}
	if err := r.copyTrust(o); err != nil {
		return false, err
	}
	return written || statusChanged || dependantChanged, r.putAway(o, &outcome)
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
