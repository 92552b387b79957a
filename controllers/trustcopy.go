package controllers

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"strings"

	certificatesv1 "k8s.io/api/certificates/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// The marks on a trust copy. An owner reference cannot cross namespaces.
const (
	// copyAnnotation is "<namespace>/<authority>".
	copyAnnotation = "certwright.io/trust-copy-of"
	// deletionAnnotation is the authority's deletionPolicy, for when it is gone.
	deletionAnnotation = "certwright.io/deletion-policy"
)

var errStranger = errors.New("it exists and is not a copy of this authority's; choose another name in spec.trust, or hand it over with the annotation " + v1.AdoptAnnotation + "=CertificateAuthority/<name>")

// A place is where a copy goes.
type place dependant

func placeOf(object client.Object) place {
	p := place{plan.KindSecret, client.ObjectKeyFromObject(object)}
	switch object.(type) {
	case *corev1.ConfigMap:
		p.kind = plan.KindConfigMap
	case *certificatesv1.ClusterTrustBundle:
		p.kind = kindTrustBundle
	}
	return p
}

// bundleOf returns an authority's ClusterTrustBundle, whose name the API server
// wants to start with the signer's.
func bundleOf(authority types.NamespacedName) place {
	return place{kindTrustBundle, types.NamespacedName{Name: strings.ReplaceAll(plan.SignerName(authority), "/", ":") + ":roots"}}
}

func (p place) object() client.Object {
	switch p.kind {
	case plan.KindConfigMap:
		return &corev1.ConfigMap{}
	case kindTrustBundle:
		return &certificatesv1.ClusterTrustBundle{}
	}
	return &corev1.Secret{}
}

// originOf returns the authority that an object is a copy for. A Secret that
// holds someone's key is no copy, whatever else it says.
func originOf(object client.Object) (types.NamespacedName, bool) {
	annotations := object.GetAnnotations()
	namespace, name, ok := strings.Cut(annotations[copyAnnotation], "/")
	return types.NamespacedName{Namespace: namespace, Name: name}, ok && annotations[plan.OwnerAnnotation] == ""
}

func isRetained(object client.Object) bool {
	return object.GetAnnotations()[deletionAnnotation] != string(v1.Delete)
}

func (r trustReconciler) copiesOf(ctx context.Context, authority types.NamespacedName) (copies []client.Object, _ error) {
	lists := []client.ObjectList{&corev1.ConfigMapList{}, &corev1.SecretList{}}
	if r.offered[kindTrustBundle] {
		lists = append(lists, &certificatesv1.ClusterTrustBundleList{})
	}
	for _, list := range lists {
		if err := r.client.List(ctx, list, client.MatchingFields{copyIndex: authority.String()}, client.UnsafeDisableDeepCopy); err != nil {
			return nil, err
		}
		_ = meta.EachListItem(list, func(item runtime.Object) error {
			copies = append(copies, item.(client.Object))
			return nil
		})
	}
	return copies, nil
}

func (r trustReconciler) writeCopy(ctx context.Context, authority *v1.CertificateAuthority, p place, data map[string]string) error {
	stored := p.object()
	err := r.written.get(ctx, p.name, stored)
	if apierrors.IsNotFound(err) {
		created := p.object()
		created.SetNamespace(p.name.Namespace)
		created.SetName(p.name.Name)
		fill(created, authority, data)
		err = r.client.Create(ctx, created)
		r.written.note(created, err)
		if !apierrors.IsAlreadyExists(err) {
			return err
		}
		// It is a stranger's, or ours without the label that the cache goes by.
		err = r.written.get(ctx, p.name, stored)
	}
	if err != nil {
		return err
	}
	if !mayOverwrite(stored, authority) {
		return errStranger
	}
	updated := stored.DeepCopyObject().(client.Object)
	fill(updated, authority, data)
	if equality.Semantic.DeepEqual(stored, updated) {
		return nil
	}
	err = r.client.Update(ctx, updated)
	r.written.note(updated, err)
	return err
}

// mayOverwrite reports whether an object is the authority's copy, has lost only
// the annotation that says so, or has been handed over. One with a key never is.
func mayOverwrite(stored client.Object, authority *v1.CertificateAuthority) bool {
	if origin, ok := originOf(stored); ok && origin == client.ObjectKeyFromObject(authority) {
		return true
	}
	annotations := stored.GetAnnotations()
	if secret, ok := stored.(*corev1.Secret); ok {
		for name := range secret.Data {
			if name != plan.BundleKey && name != plan.CRLKey {
				return false
			}
		}
	}
	return annotations[v1.AdoptAnnotation] == v1.KindCertificateAuthority+"/"+authority.Name && annotations[copyAnnotation] == "" ||
		stored.GetLabels()[plan.ManagedLabel] == "true" && annotations[copyAnnotation]+annotations[plan.OwnerAnnotation] == ""
}

// fill makes an object a copy. Other people's labels and annotations stay, and
// other data does not: a stray file among trusted roots may get trusted too.
func fill(object client.Object, authority *v1.CertificateAuthority, data map[string]string) {
	var metadata *metav1.ObjectMeta
	switch object := object.(type) {
	case *corev1.ConfigMap:
		metadata, object.Data, object.BinaryData = &object.ObjectMeta, maps.Clone(data), nil
	case *certificatesv1.ClusterTrustBundle:
		metadata = &object.ObjectMeta
		object.Spec = certificatesv1.ClusterTrustBundleSpec{SignerName: plan.SignerName(client.ObjectKeyFromObject(authority)), TrustBundle: data[plan.BundleKey]}
	case *corev1.Secret:
		metadata, object.Data = &object.ObjectMeta, map[string][]byte{}
		for key, value := range data {
			object.Data[key] = []byte(value)
		}
	}
	metav1.SetMetaDataLabel(metadata, plan.ManagedLabel, "true")
	metav1.SetMetaDataAnnotation(metadata, copyAnnotation, client.ObjectKeyFromObject(authority).String())
	metav1.SetMetaDataAnnotation(metadata, deletionAnnotation, string(cmp.Or(authority.Spec.DeletionPolicy, v1.Retain)))
}

func (r trustReconciler) removeCopies(ctx context.Context, copies []client.Object) (all error) {
	for _, stored := range copies {
		// The preconditions keep a stale cache from deleting what has replaced a copy.
		err := r.client.Delete(ctx, stored.DeepCopyObject().(client.Object),
			client.Preconditions{UID: new(stored.GetUID()), ResourceVersion: new(stored.GetResourceVersion())})
		all = errors.Join(all, client.IgnoreNotFound(err))
	}
	return all
}
