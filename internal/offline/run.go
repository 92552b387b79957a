package offline

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/manifest"
	"certwright.io/certwright/internal/plan/issuerref"
	"certwright.io/certwright/pkg/cert"
)

// A run is the manifests and the directory, taken together.
type run struct {
	Options
	store *store
	set   *manifest.Set
	now   time.Time
	// resources starts with the manifests' objects, in their order.
	resources      []*resource
	byID           map[dependants.ID]*resource
	authorityCount int
	// homes lists, by manifest.Name, the folders that recorded each object.
	homes map[string][]types.NamespacedName
}

// gather joins the manifests' objects to what the directory remembers of them.
// It refuses an edit that an API server would, before anything is written.
func (r *run) gather(ctx context.Context) error {
	r.homes = map[string][]types.NamespacedName{}
	r.byID = map[dependants.ID]*resource{}
	recorded := map[string]*resource{}
	var errs []error
	for _, name := range slices.SortedFunc(maps.Keys(r.store.folders), compareNames) {
		if f := r.store.folders[name]; f != nil && f.owner != nil {
			// A copy of a folder under another name is only a backup.
			if o := newResource(f.owner, false); o.secretName == name {
				errs = append(errs, r.store.recall(o))
				id := manifest.Name(o)
				recorded[id] = o
				r.homes[id] = append(r.homes[id], name)
			}
		}
	}

	for _, object := range r.set.Objects {
		o := newResource(object, true)
		if earlier := recorded[manifest.Name(o)]; earlier != nil {
			if err := manifest.CheckUpdate(ctx, o.Object, earlier.Object); err != nil {
				errs = append(errs, fmt.Errorf("%s (%s %q, as kept in %s): %w", r.set.Origin(o), manifest.Kind(o), o.GetName(), r.store.path(earlier.secretName), err))
			}
			o.resume(earlier)
			delete(recorded, manifest.Name(o))
		} else {
			errs = append(errs, r.store.recall(o))
		}
		_, err := r.store.load(o.secretName)
		errs = append(errs, err)
		r.resources = append(r.resources, o)
	}
	for _, id := range slices.Sorted(maps.Keys(recorded)) {
		r.resources = append(r.resources, recorded[id])
	}
	for _, o := range r.resources {
		r.byID[o.id()] = o
		if o.authority() != nil {
			r.authorityCount++
		}
	}
	r.recallLostKeys()
	return errors.Join(errs...)
}

// authority returns nil if there is none of that name.
func (r *run) authority(name types.NamespacedName) *resource {
	return r.byID[dependants.ID{Kind: v1.KindCertificateAuthority, Name: name}]
}

func compareNames(a, b types.NamespacedName) int { return cmp.Compare(a.String(), b.String()) }

// recallLostKeys keeps an authority whose folder is gone, status and all, from
// quietly starting afresh while certificates that it signed are still there.
func (r *run) recallLostKeys() {
	for _, o := range r.resources {
		name, _ := issuerref.Parse(o.GetNamespace(), o.certificate.Issuer)
		issuer := r.authority(name)
		if issuer == nil || r.homes[manifest.Name(issuer)] != nil || issuer.authority().Status.KeyID != "" {
			continue
		}
		// Nothing says whether the rotate annotation is an old one, so an authority
		// that would not start afresh anyway is safer without this.
		if spec := issuer.authority().Spec; spec.Import != nil || spec.RequireExistingKey {
			continue
		}
		stored, _, _ := r.secret(issuer.secretName) // gather reports the error
		if c, err := cert.Parse([]byte(o.certificate.Certificate)); err == nil && stored == nil {
			issuer.authority().Status.KeyID = cmp.Or(hex.EncodeToString(c.AuthorityKeyId), "(unknown)")
		}
	}
}

// secret returns a Secret from its folder or, failing that, from the manifests.
// A manifest may hand a folder over, as annotating it would in a cluster.
func (r *run) secret(name types.NamespacedName) (secret *corev1.Secret, onDisk bool, err error) {
	f, err := r.store.load(name)
	declared := find(r.set.Secrets, name)
	if f == nil {
		return declared, false, err
	}
	secret = f.secret
	if declared != nil && declared.Annotations[v1.AdoptAnnotation] != "" {
		secret = secret.DeepCopy()
		metav1.SetMetaDataAnnotation(&secret.ObjectMeta, v1.AdoptAnnotation, declared.Annotations[v1.AdoptAnnotation])
	}
	return secret, true, nil
}

func find[T metav1.Object](objects []T, name types.NamespacedName) (found T) {
	for _, o := range objects {
		if o.GetNamespace() == name.Namespace && o.GetName() == name.Name {
			return o
		}
	}
	return found
}

// record stores an object's final status in its folder, if it has one. A folder
// that it has moved out of keeps its files, but no longer speaks for it.
func (r *run) record(o *resource) error {
	f := r.store.folders[o.secretName]
	if f == nil || !o.owns(f.secret) {
		return nil
	}
	if err := r.store.save(f.secret, o.Object); err != nil {
		return err
	}
	if err := r.store.remember(o); err != nil {
		return err
	}
	for _, name := range r.homes[manifest.Name(o)] {
		if former := r.store.folders[name]; name != o.secretName && o.owns(former.secret) {
			if err := r.store.save(former.secret, nil); err != nil {
				return err
			}
		}
	}
	return nil
}
