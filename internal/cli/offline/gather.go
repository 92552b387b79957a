package offline

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/pkg/cert"
)

// gather joins the manifests' objects to what the directory remembers of them.
// It refuses an edit that an API server would, before anything is written.
func (r *run) gather(ctx context.Context) error {
	for i, d := range r.set.Declarations {
		if err := r.advance(ctx, Progress{Stage: Listing, Done: i, Total: len(r.set.Declarations)}); err != nil {
			return err
		}
		e := newResource(d.Object()).entry
		e.declared = d
		r.given = append(r.given, e)
	}
	r.byID = sortEntries(r.given)
	others, err := r.findRecords(ctx)
	if err != nil {
		return err
	}
	r.entries = slices.Concat(r.given, others)
	r.given = r.entries[:len(r.given)]
	r.byID = sortEntries(r.entries)

	var errs []error
	// signed has, for each authority, the ID of a key that signed something in its name.
	signed := map[types.NamespacedName]string{}
	for i, e := range r.entries {
		if err := r.advance(ctx, Progress{Stage: Checking, Done: i, Total: len(r.entries)}); err != nil {
			return err
		}
		o, err := r.resume(ctx, e)
		if err == nil {
			err = r.putAway(o, nil)
		}
		if err != nil {
			errs = append(errs, err)
			continue
		}
		if e.id.Kind == v1.KindCertificateAuthority {
			r.authorityCount++
		}
		if signed[o.signer] == "" {
			if c, err := cert.Parse([]byte(o.certificate.Certificate)); err == nil {
				signed[o.signer] = cmp.Or(hex.EncodeToString(c.AuthorityKeyId), "(unknown)")
			}
		}
	}
	if errs != nil {
		return errors.Join(errs...)
	}
	return r.recallLostKeys(signed)
}

// findRecords notes which folders have recorded the given objects, and returns
// entries for the objects that only the directory knows.
func (r *run) findRecords(ctx context.Context) (sortedEntries, error) {
	var others []*entry
	done := 0
	for name := range r.store.names {
		if err := r.advance(ctx, Progress{Stage: Scanning, Done: done}); err != nil {
			return nil, err
		}
		done++
		f, err := r.store.loadRecorded(name)
		if err != nil {
			return nil, err
		}
		if f == nil || f.owner == nil {
			continue
		}
		found := newResource(f.owner).entry
		switch given := r.byID.find(found.id); {
		case found.secretName != name:
			// A copy of a folder under another name is only a backup.
		case given == nil:
			found.recorded = true
			others = append(others, found)
		case given.secretName == name:
			given.recorded = true
		default:
			r.formerHomes[given] = append(r.formerHomes[given], name)
		}
	}
	// Of two folders that record one object, the last counts.
	slices.Reverse(others)
	slices.SortStableFunc(others, func(a, b *entry) int { return compareID(a, b.id) })
	return slices.CompactFunc(others, func(a, b *entry) bool { return a.id == b.id }), nil
}

// resume returns an entry's object with the status that an earlier run left.
func (r *run) resume(ctx context.Context, e *entry) (*resource, error) {
	homes := slices.Clone(r.formerHomes[e])
	if e.recorded {
		homes = append(homes, e.secretName)
	}
	var earlier *resource
	if len(homes) > 0 {
		home := slices.MaxFunc(homes, compareNames)
		f, err := r.store.load(home)
		if err != nil {
			return nil, err
		}
		if !f.isRecordOf(e.id) {
			return nil, r.errMeddled(home)
		}
		earlier = newResource(f.owner.DeepCopyObject().(manifest.Object))
		if err := r.store.recall(earlier); err != nil {
			return nil, err
		}
	}
	if !e.given() {
		earlier.entry = e
		return earlier, nil
	}

	o := newResource(e.declared.Object())
	o.entry = e
	if earlier == nil {
		if err := r.store.recall(o); err != nil {
			return nil, err
		}
	} else {
		if err := manifest.CheckUpdate(ctx, o.Object, earlier.Object); err != nil {
			return nil, fmt.Errorf("%s (%s %q, as kept in %s): %w", e.declared.Origin(), e.id.Kind, o.GetName(), r.store.path(earlier.secretName), err)
		}
		copyStatus(o.Object, earlier.Object)
	}
	_, err := r.store.load(e.secretName)
	return o, err
}

func compareNames(a, b types.NamespacedName) int { return cmp.Compare(a.String(), b.String()) }

// recallLostKeys keeps an authority whose folder is gone, status and all, from
// quietly starting afresh while certificates that it signed are still there.
func (r *run) recallLostKeys(signed map[types.NamespacedName]string) error {
	for _, name := range slices.SortedFunc(maps.Keys(signed), compareNames) {
		issuer := r.authority(name)
		if issuer == nil || issuer.recorded || r.formerHomes[issuer.entry] != nil || issuer.authority().Status.KeyID != "" {
			continue
		}
		// Nothing says whether the rotate annotation is an old one, so an authority
		// that would not start afresh anyway is safer without this.
		if spec := issuer.authority().Spec; spec.Import != nil || spec.RequireExistingKey {
			continue
		}
		stored, _, err := r.secret(issuer.secretName)
		if err != nil {
			return err
		}
		if stored == nil {
			issuer.authority().Status.KeyID = signed[name]
		}
	}
	return nil
}
