package offline

import (
	"context"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/hierarchy"
)

// A run is the manifests and the directory, taken together.
type run struct {
	Options
	store *store
	set   *manifest.Set
	now   time.Time
	// entries starts with given, which are the manifests' objects in their order.
	entries, given []*entry
	byID           sortedEntries
	authorityCount int
	// formerHomes has the folders that recorded a given object, other than its present one.
	formerHomes map[*entry][]types.NamespacedName
	// recent are the latest states that were new.
	recent []*state
}

// advance tells of progress, and returns an error if the run has been interrupted.
func (r *run) advance(ctx context.Context, p Progress) error {
	r.tell(p)
	return context.Cause(ctx)
}

func (r *run) tell(p Progress) {
	if r.Advanced != nil {
		r.Advanced(p)
	}
}

// authority returns nil if there is none of that name.
func (r *run) authority(name types.NamespacedName) *resource {
	if e := r.byID.find(hierarchy.ID{Kind: v1.KindCertificateAuthority, Name: name}); e != nil {
		return e.whole
	}
	return nil
}

// secret returns a Secret from its folder or, failing that, from the manifests.
// A manifest may hand a folder over, as annotating it would in a cluster.
func (r *run) secret(name types.NamespacedName) (secret *corev1.Secret, onDisk bool, err error) {
	f, err := r.store.load(name)
	declared := r.set.Secret(name)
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

// record stores an object's final status in its folder, if it has one. A folder
// that it has moved out of keeps its files, but no longer speaks for it.
func (r *run) record(e *entry) error {
	f, err := r.store.load(e.secretName)
	if f == nil || !e.owns(f.secret) {
		return err
	}
	o, err := r.open(e)
	if err != nil {
		return err
	}
	if _, err := r.save(f.secret, o.Object); err != nil {
		return err
	}
	if err := r.store.remember(o); err != nil {
		return err
	}
	for _, name := range r.formerHomes[e] {
		former, err := r.store.load(name)
		if former != nil && e.owns(former.secret) {
			_, err = r.save(former.secret, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
