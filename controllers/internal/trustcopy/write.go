package trustcopy

import (
	"bytes"
	"cmp"
	"context"
	"path"
	"slices"
	"sync"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"
	certificatesv1 "k8s.io/api/certificates/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/clustersigner"
	"certwright.io/certwright/internal/plan/formats"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/workload"
)

// errForeign means that someone else's object is where a copy belongs.
// It is not tried again, since a watch tells when that changes.
var errForeign = plan.Problemf(v1.ReasonSecretConflict, "it exists and is not a copy of this authority's; choose another name in spec.trust, or hand it over with the annotation %s=CertificateAuthority/<name>", v1.AdoptAnnotation)

const maxConcurrentWrites = 8

// WriteAll tries every copy, whatever becomes of the others, and returns the failures.
func (c *Client) WriteAll(ctx context.Context, ca *v1.CertificateAuthority, targets []source.Ref, content signing.TrustCopy) map[source.Ref]error {
	var mu sync.Mutex
	failures := map[source.Ref]error{}
	var group errgroup.Group
	group.SetLimit(maxConcurrentWrites)
	for _, target := range targets {
		group.Go(func() error {
			err := c.write(ctx, ca, target, content)
			if store.IsRefusal(err) {
				err = plan.Problemf(v1.ReasonSecretNotWritten, "%v", err).WithRetry()
			}
			if err != nil {
				mu.Lock()
				defer mu.Unlock()
				failures[target] = err
			}
			return nil
		})
	}
	_ = group.Wait()
	return failures
}

func (c *Client) write(ctx context.Context, ca *v1.CertificateAuthority, target source.Ref, content signing.TrustCopy) error {
	stored := store.NewObject(target.Kind)
	err := c.store.Get(ctx, target.Name, stored)
	if apierrors.IsNotFound(err) {
		files := content.Files(nil)
		if files == nil {
			return nil
		}
		created := store.NewObject(target.Kind)
		created.SetNamespace(target.Name.Namespace)
		created.SetName(target.Name.Name)
		fill(created, ca, files)
		if err := c.store.Create(ctx, created); !apierrors.IsAlreadyExists(err) {
			return err
		}
		// It is someone else's, or ours without the label that the cache goes by.
		err = c.store.Get(ctx, target.Name, stored)
	}
	if err != nil {
		return err
	}
	if !mayOverwrite(stored, ca) {
		return errForeign
	}
	files := content.Files(store.FilesIn(stored))
	if files == nil {
		return nil
	}
	updated := stored.DeepCopyObject().(client.Object)
	fill(updated, ca, files)
	if equality.Semantic.DeepEqual(stored, updated) {
		return nil
	}
	workload.Stamp(updated, store.FilesIn(stored), files, c.now())
	return c.store.Update(ctx, updated)
}

// mayOverwrite reports whether an object is the authority's copy, has lost only
// the annotation that says so, or has been handed over. One with a key never is.
func mayOverwrite(stored client.Object, ca *v1.CertificateAuthority) bool {
	if origin, ok := managed.CopyOf(stored); ok && origin == client.ObjectKeyFromObject(ca) {
		return true
	}
	if secret, ok := stored.(*corev1.Secret); ok {
		for name, content := range secret.Data {
			if !mayBeOfCopy(name, content, secret.Data, ca) {
				return false
			}
		}
	}
	annotations := stored.GetAnnotations()
	handedOver := annotations[v1.AdoptAnnotation] == managed.Owner(v1.KindCertificateAuthority, ca.Name)
	if origin := annotations[managed.CopyOfAnnotation]; origin != "" {
		// The annotation names no namespace, and two namesakes must not take turns.
		return handedOver && path.Base(origin) != ca.Name
	}
	stripped := stored.GetLabels()[managed.Label] == "true" && annotations[managed.OwnerAnnotation] == ""
	return handedOver || stripped
}

// mayBeOfCopy reports whether a file of a Secret could belong to a trust copy, now or under the
// authority's present spec.
func mayBeOfCopy(name string, content []byte, data map[string][]byte, ca *v1.CertificateAuthority) bool {
	own := []string{managed.BundleKey, managed.CRLKey, managed.PublicBundleKey, managed.TrustStoreKey}
	isCopied := slices.ContainsFunc(own, func(file string) bool { return name == file || bytes.Equal(content, data[file]) })
	if isCopied || ca.Spec.Trust == nil {
		return isCopied
	}
	_, isAskedFor := formats.NamesOf(ca.Spec.Trust.Files)[name]
	return isAskedFor && !managed.IsReserved(name) && !bytes.Contains(content, []byte("PRIVATE KEY"))
}

// fill makes an object a copy. Other people's labels and annotations stay, and
// other data does not: an unknown file among trusted roots may get trusted too.
func fill(object client.Object, ca *v1.CertificateAuthority, files map[string][]byte) {
	origin := client.ObjectKeyFromObject(ca)
	var metadata *metav1.ObjectMeta
	switch object := object.(type) {
	case *corev1.ConfigMap:
		metadata = &object.ObjectMeta
		object.BinaryData = map[string][]byte{}
		object.Data = map[string]string{}
		for name, content := range files {
			if utf8.Valid(content) {
				object.Data[name] = string(content)
			} else {
				object.BinaryData[name] = bytes.Clone(content)
			}
		}
	case *certificatesv1.ClusterTrustBundle:
		metadata = &object.ObjectMeta
		object.Spec = certificatesv1.ClusterTrustBundleSpec{SignerName: clustersigner.SignerName(origin), TrustBundle: string(files[managed.BundleKey])}
	case *corev1.Secret:
		metadata = &object.ObjectMeta
		object.Data = map[string][]byte{}
		for name, content := range files {
			object.Data[name] = bytes.Clone(content) // The client decodes its answer into the object.
		}
	}
	metav1.SetMetaDataLabel(metadata, managed.Label, "true")
	metav1.SetMetaDataAnnotation(metadata, managed.CopyOfAnnotation, origin.String())
	metav1.SetMetaDataAnnotation(metadata, placeAnnotation, placeOf(object))
	metav1.SetMetaDataAnnotation(metadata, deletionAnnotation, string(cmp.Or(ca.Spec.DeletionPolicy, v1.Retain)))
}

// Remove deletes one of the [Client.Existing] copies.
func (c *Client) Remove(ctx context.Context, stored client.Object) error {
	// The preconditions keep a stale cache from deleting what has replaced a copy.
	unchanged := client.Preconditions{UID: new(stored.GetUID()), ResourceVersion: new(stored.GetResourceVersion())}
	return c.store.Client.Delete(ctx, stored.DeepCopyObject().(client.Object), unchanged)
}
