// Package managed is what every Secret of Certwright's has in common: who may
// write it, its labels and annotations, and how state is encoded in it.
//
// All of that is a stored format, which docs/secrets.md describes.
package managed

import (
	"bytes"
	"cmp"
	"maps"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// The labels and annotations, whose meaning is fixed by the format version.
const (
	// Prefix starts them all, and is reserved.
	Prefix = "certwright.io/"
	// Label is "true" on every Secret and trust copy that is written.
	Label = Prefix + "managed"
	// OwnerAnnotation is "<Kind>/<name>". It is no UID, so that it survives a restore.
	OwnerAnnotation = Prefix + "owner"
	// FormatAnnotation is [FormatVersion].
	FormatAnnotation = Prefix + "format"
	// InputsAnnotation is the [Digest] of what the certificate was issued from.
	InputsAnnotation = Prefix + "inputs"
	// StateAnnotation is the state of a request or an HMAC key, in JSON.
	StateAnnotation = Prefix + "state"

	// ChangedAnnotation is when a certificate, key or root last changed, and
	// CRLChangedAnnotation when a trust copy's ca.crl did. Neither is there before then.
	ChangedAnnotation    = Prefix + "changed"
	CRLChangedAnnotation = Prefix + "crl-changed"
	// CopyOfAnnotation is "<namespace>/<authority>" on a trust copy. An owner
	// reference cannot cross namespaces.
	CopyOfAnnotation = Prefix + "trust-copy-of"

	templatedAnnotation = Prefix + "templated"
)

// FormatVersion is the only version of the stored format that this release reads and writes.
const FormatVersion = "1"

// SecretName returns the Secret of an object whose spec.secretName is given.
func SecretName(object metav1.Object, specified v1.ObjectName) types.NamespacedName {
	return types.NamespacedName{Namespace: object.GetNamespace(), Name: cmp.Or(string(specified), object.GetName())}
}

// Owner returns the value of [OwnerAnnotation] for an object.
func Owner(kind, name string) string { return kind + "/" + name }

// WasInUse reports whether a new Secret replaces a deleted Secret that workloads may have mounted,
// because its owner was Ready.
func WasInUse(secret metav1.Object, last *v1.Status) bool {
	return last.SecretName == secret.GetName() && plan.Ready(last).Status == metav1.ConditionTrue
}

// OwnerOf returns the object that a Secret says it belongs to, if that is of some kind.
func OwnerOf(secret metav1.Object, kind string) (types.NamespacedName, bool) {
	name, ok := strings.CutPrefix(secret.GetAnnotations()[OwnerAnnotation], Owner(kind, ""))
	return types.NamespacedName{Namespace: secret.GetNamespace(), Name: name}, ok
}

// CopyOf returns the authority that an object is a trust copy for. A Secret that
// holds someone's key is no copy, whatever else it says.
func CopyOf(object metav1.Object) (types.NamespacedName, bool) {
	annotations := object.GetAnnotations()
	namespace, name, ok := strings.Cut(annotations[CopyOfAnnotation], "/")
	return types.NamespacedName{Namespace: namespace, Name: name}, ok && annotations[OwnerAnnotation] == ""
}

// A Draft is a copy of a Secret that an object may write, while it is edited.
type Draft struct {
	*corev1.Secret
	// Adopting is set when the Secret is being taken over from someone else.
	Adopting bool

	stored *corev1.Secret
	kind   string
	owner  metav1.Object
}

// Claim returns a draft of an object's Secret, or SecretConflict. stored is nil
// if there is none yet. recognised says that the object's status knows the
// Secret's content, which proves ownership when the annotations were stripped.
func Claim(kind string, owner metav1.Object, name string, stored *corev1.Secret, recognised bool) (*Draft, error) {
	d := &Draft{stored: stored, kind: kind, owner: owner}
	if stored == nil {
		d.Secret = &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: owner.GetNamespace(), Name: name}}
	} else {
		adopting, err := checkOwner(kind, owner.GetName(), name, stored, recognised)
		if err != nil {
			return nil, err
		}
		d.Secret = stored.DeepCopy()
		d.Adopting = adopting
	}
	if d.Data == nil {
		d.Data = map[string][]byte{}
	}
	return d, nil
}

func checkOwner(kind, ownerName, secretName string, stored *corev1.Secret, recognised bool) (adopting bool, _ error) {
	claimant := Owner(kind, ownerName)
	holder := stored.Annotations[OwnerAnnotation]
	holderKind, _, _ := strings.Cut(holder, "/")
	format := stored.Annotations[FormatAnnotation]
	switch {
	case format != "" && format != FormatVersion:
		return false, plan.Problemf(v1.ReasonSecretConflict, "spec.secretName: Secret %q has format version %q, and this release knows only %s; it is left untouched, so upgrade Certwright",
			secretName, format, FormatVersion)
	case holder == claimant, holder == "" && recognised:
		return false, nil
	case holder != "" && holderKind != kind && holderKind != v1.KindCertificateRequest:
		return false, plan.Problemf(v1.ReasonSecretConflict, "spec.secretName: Secret %q holds the key of %s; choose another name", secretName, holder)
	case stored.Annotations[v1.AdoptAnnotation] == claimant:
		return true, nil
	default:
		return false, plan.Problemf(v1.ReasonSecretConflict, "spec.secretName: Secret %q exists and belongs to %s; choose another name, or hand it over by annotating it with %s=%s",
			secretName, cmp.Or(holder, "someone else"), v1.AdoptAnnotation, claimant)
	}
}

// IsNew reports whether the Secret is yet to be created.
func (d *Draft) IsNew() bool { return d.stored == nil }

// SetType sets the type of a new Secret. That of an existing one cannot change.
func (d *Draft) SetType(secretType corev1.SecretType) {
	if d.IsNew() {
		d.Type = secretType
	}
}

// SetInputs sets [InputsAnnotation].
func (d *Draft) SetInputs(digest string) {
	metav1.SetMetaDataAnnotation(&d.ObjectMeta, InputsAnnotation, digest)
}

// Finish returns the Secret to store, or nil if there is nothing to change.
func (d *Draft) Finish() *corev1.Secret {
	if d.IsNew() && len(d.Data) == 0 {
		return nil
	}
	metav1.SetMetaDataLabel(&d.ObjectMeta, Label, "true")
	metav1.SetMetaDataAnnotation(&d.ObjectMeta, OwnerAnnotation, Owner(d.kind, d.owner.GetName()))
	metav1.SetMetaDataAnnotation(&d.ObjectMeta, FormatAnnotation, FormatVersion)
	// This type demands both keys, if only empty.
	for _, key := range []string{CertificateKey, PrivateKeyKey} {
		if d.Type == corev1.SecretTypeTLS && d.Data[key] == nil {
			d.Data[key] = []byte{}
		}
	}
	if !d.IsNew() && maps.EqualFunc(d.Data, d.stored.Data, bytes.Equal) && equality.Semantic.DeepEqual(d.ObjectMeta, d.stored.ObjectMeta) {
		return nil
	}
	return d.Secret
}
