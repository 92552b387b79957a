package offline

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/pkg/cert"
)

// gather joins the manifests' objects to what the directory remembers of them. It refuses
// an edit that an API server would refuse, before anything is written.
func (r *run) gather(ctx context.Context) error {
	for _, d := range r.set.Declarations {
		o := &item{Resource: resource.Of(d.Object)}
		r.given = append(r.given, o)
		r.byID[o.ID] = o
	}
	earlier, err := r.scan(ctx)
	if err != nil {
		return err
	}

	var errs []error
	all := slices.Concat(r.given, r.absent)
	for i, o := range all {
		if err := r.advance(ctx, Progress{Stage: Checking, Done: i, Total: len(all)}); err != nil {
			return err
		}
		if last := earlier[o.ID]; last != nil && !o.isAbsent {
			if err := manifest.CheckUpdate(ctx, o.Object, last.Object); err != nil {
				errs = append(errs, fmt.Errorf("%s (%s %q, as kept in %s): %w", r.set.Declarations[i].Origin, o.ID.Kind, o.GetName(), r.store.path(last.SecretName), err))
			}
		}
		errs = append(errs, r.resume(o, cmp.Or(earlier[o.ID], o.Resource)))
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	return r.recallLostKeys(all)
}

// scan reads every folder. It finds the absent objects and the trust copies, and returns
// each object as an earlier run recorded it. Of two folders that record one object, the last counts.
func (r *run) scan(ctx context.Context) (map[hierarchy.ID]*resource.Resource, error) {
	earlier := map[hierarchy.ID]*resource.Resource{}
	for i, name := range r.store.names() {
		if err := r.advance(ctx, Progress{Stage: Scanning, Done: i}); err != nil {
			return nil, err
		}
		f, err := r.store.loadRecorded(name)
		if err != nil {
			return nil, err
		}
		if f != nil && f.secret.Annotations[trustAnnotation] != "" {
			origin := f.secret.Annotations[trustAnnotation]
			r.copies[origin] = append(r.copies[origin], source.Ref{Kind: source.KindSecret, Name: name})
		}
		// A copy of a folder under another name is only a backup.
		if f == nil || f.owner == nil || f.owner.SecretName != name {
			continue
		}
		id := f.owner.ID
		if r.byID[id] == nil {
			r.byID[id] = &item{isAbsent: true}
			r.absent = append(r.absent, r.byID[id])
		}
		o := r.byID[id]
		o.homes = append(o.homes, name)
		earlier[id] = f.owner
		if o.isAbsent {
			o.Resource = f.owner
			o.held = dependants.CertificateIn(f.secret.Data[managed.CertificateKey], f.secret.Data[managed.BundleKey])
			// An authority's tls.crt is only a copy, which its next decision mends.
			o.held.Empty = o.held.Empty && o.Authority == nil
		}
	}
	return earlier, nil
}

// resume gives an object the status that an earlier run left, and checks that its folder can be read.
func (r *run) resume(o *item, earlier *resource.Resource) error {
	latest, err := r.store.recall(earlier)
	if err != nil {
		return err
	}
	o.Resource = o.WithStatusOf(latest)
	r.secretNames[o.SecretName] = true
	if o.Authority != nil {
		r.authoritiesIn[o.GetNamespace()] = append(r.authoritiesIn[o.GetNamespace()], o.ID.Name)
	}
	_, err = r.store.load(o.SecretName)
	return err
}

// recallLostKeys keeps an authority whose folder is gone, status and all, from quietly
// starting afresh while certificates that it signed are still there.
func (r *run) recallLostKeys(all []*item) error {
	for _, o := range all {
		name, _ := hierarchy.ParseIssuer(o.GetNamespace(), o.Certificate.Issuer)
		issuer := r.byID[hierarchy.AuthorityID(name)]
		if issuer == nil || issuer.homes != nil || issuer.KeyID != "" {
			continue
		}
		// Nothing says whether the rotate annotation is an old one, so an authority that
		// would not start afresh anyway is safer without this.
		if spec := issuer.Authority.Spec; spec.Import != nil || spec.RequireExistingKey {
			continue
		}
		stored, _, err := r.secret(issuer.SecretName)
		if err != nil {
			return err
		}
		if signed, err := cert.Parse([]byte(o.Certificate.Certificate)); err == nil && stored == nil {
			issuer.Authority.Status.KeyID = cmp.Or(hex.EncodeToString(signed.AuthorityKeyId), "(unknown)")
			issuer.Resource = resource.Of(issuer.Object)
		}
	}
	return nil
}
