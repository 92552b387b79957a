package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
)

// A run is the manifests and the directory, taken together. It is the engine's
// [engine.Cluster] and [engine.Copies].
type run struct {
	Options
	store  *store
	set    *manifest.Set
	engine *engine.Engine

	// given are the manifests' objects, in their order. absent are the objects that only
	// the directory knows. Those still sign and are waited for, but nothing is written for
	// them, since their sources may be missing.
	given, absent []*item
	byID          map[hierarchy.ID]*item
	authoritiesIn map[string][]types.NamespacedName
	// secretNames has every object's Secret.
	secretNames map[types.NamespacedName]bool
	// copies has the folders of each authority's trust copies.
	copies map[string][]source.Ref
	// graph is nil when a status has changed since it was made.
	graph hierarchy.Graph
	// changed is set when a pass has done anything that another reconcile could see.
	changed bool
}

// An item is one object of a run.
type item struct {
	*resource.Resource
	// homes are the folders in which an earlier run recorded the object.
	homes []types.NamespacedName
	// issuer is an authority as last parsed, or nil.
	issuer *signing.Issuer
	// isAbsent is set for an absent object, and held is then what its folder holds.
	isAbsent bool
	held     dependants.Certificate

	// The rest goes into the [Report]. warnings are the run's own, beside those of the status.
	problem           *plan.Problem
	summary           string
	changes, warnings []string
}

func newRun(options Options, s *store, set *manifest.Set) *run {
	r := &run{
		Options: options, store: s, set: set,
		byID:          map[hierarchy.ID]*item{},
		authoritiesIn: map[string][]types.NamespacedName{},
		secretNames:   map[types.NamespacedName]bool{},
		copies:        map[string][]source.Ref{},
	}
	now := options.Now()
	tracker := dependants.NewTracker(func(hierarchy.ID, time.Duration) { r.changed = true })
	r.engine = &engine.Engine{Tracker: tracker, Stores: options.KeyStores, Now: func() time.Time { return now }}
	return r
}

// advance tells of progress, and returns an error if the run has been interrupted.
func (r *run) advance(ctx context.Context, p Progress) error {
	if r.Advanced != nil {
		r.Advanced(p)
	}
	return context.Cause(ctx)
}

// settle reconciles some objects until a whole pass changes nothing.
func (r *run) settle(ctx context.Context, items []*item, stage Stage) error {
	// Any order ends in the same place, but this one wastes no certificate on an issuer
	// that is about to change.
	order := slices.Clone(items)
	depths := map[*item]int{}
	for _, o := range order {
		depths[o] = len(r.issuersAbove(o))
	}
	slices.SortStableFunc(order, func(a, b *item) int { return cmp.Compare(depths[a], depths[b]) })

	// This is far more than all the phases of a rotation at every level.
	for pass := range 16 * (len(r.authorities()) + 2) {
		r.changed = false
		for i, o := range order {
			if err := r.advance(ctx, Progress{Stage: stage, Pass: pass + 1, Done: i, Total: len(order)}); err != nil {
				return err
			}
			if err := r.reconcile(ctx, o); err != nil {
				return fmt.Errorf("%s: %w", o, err)
			}
		}
		if !r.changed {
			return nil
		}
	}
	return errors.New("the objects keep changing one another; check for two that each read the other's Secret")
}

// issuersAbove returns the authorities that the specs put above an object.
func (r *run) issuersAbove(o *item) hierarchy.Set {
	issuerOf := func(o *item) []types.NamespacedName {
		if o == nil || o.IssuerRef == nil {
			return nil
		}
		return []types.NamespacedName{hierarchy.IssuerName(o.GetNamespace(), o.IssuerRef)}
	}
	return hierarchy.Walk(issuerOf(o), func(name types.NamespacedName) []types.NamespacedName {
		return issuerOf(r.byID[hierarchy.AuthorityID(name)])
	})
}

// authorities returns the given authorities.
func (r *run) authorities() []*item {
	return slices.DeleteFunc(slices.Clone(r.given), func(o *item) bool { return o.Authority == nil })
}

func (r *run) reconcile(ctx context.Context, o *item) error {
	outcome, err := r.engine.Reconcile(ctx, r, o.ID)
	if err != nil {
		return err
	}
	o.problem, o.summary = outcome.Problem, outcome.Summary
	for _, event := range outcome.Events {
		o.changes = append(o.changes, event.Reason)
	}
	// A Secret that was exported from a cluster needs no change, only a folder.
	if exported, onDisk, _ := r.secret(o.SecretName); !onDisk && o.owns(exported) {
		if err := r.SaveSecret(o.Resource, nil, exported); err != nil {
			return err
		}
	}
	if o.Authority == nil {
		return nil
	}
	targets, err := engine.TrustTargets(r, r, o.Authority)
	if err != nil {
		return err
	}
	_, err = r.engine.CopyTrust(r, r, o.Authority, targets)
	return err
}

func (o *item) owns(secret *corev1.Secret) bool {
	return secret != nil && secret.Annotations[managed.OwnerAnnotation] == managed.Owner(o.ID.Kind, o.GetName())
}

// record stores an object's final status in its folder, if it has one. A folder that the
// object has moved out of keeps its files, but no longer speaks for the object.
func (r *run) record(o *item) error {
	f, err := r.store.load(o.SecretName)
	if f == nil || !o.owns(f.secret) {
		return err
	}
	if _, err := r.store.save(f.secret, o.Resource); err != nil {
		return err
	}
	if err := r.store.remember(o.Resource, len(o.changes) > 0); err != nil {
		return err
	}
	for _, name := range o.homes {
		former, err := r.store.load(name)
		if name != o.SecretName && former != nil && o.owns(former.secret) {
			_, err = r.store.save(former.secret, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
