// Package laws checks the six laws of docs/laws.md against generated histories.
//
// A history is a scene and some steps, each of them something that a person or a
// GitOps tool can do. A judge, which shares no code with the decisions, checks the
// laws after each. Most histories run in memory; a sample runs against a real API
// server and the built binary.
package laws

import (
	"cmp"
	"crypto"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

type (
	name   = types.NamespacedName
	object = client.Object
)

// A cluster is where a history takes place.
type cluster interface {
	// current returns the objects and Secrets, which the caller must not change.
	current() *state
	now() time.Time

	// apply creates an object, or gives it that spec and those annotations.
	apply(object)
	remove(object)
	// setStatus is what a restore of etcd does.
	setStatus(object)
	putSecret(*corev1.Secret)
	removeSecret(name)
	// putInToken reports false if there is no token.
	putInToken(uri string, key crypto.Signer) bool

	stop()
	start()
	// pass lets time go by, and the operator work unless it is stopped.
	pass(time.Duration)

	// verify judges a Secret's tls.crt by its own ca.crt.
	verify(*corev1.Secret) error
	// reportsRevoked asks the addresses that are written in a certificate.
	reportsRevoked(c, issuer *certificate) error
}

// A state is a cluster at one moment. No object or Secret in it is ever changed.
type state struct {
	objects []object
	secrets map[name]*corev1.Secret
	// Only a cluster in memory has these, and they do change.
	deployments []*deployment
	targets     []*target
}

// find returns nil if there is no such object. The kinds share no name here.
func (s *state) find(n name) object {
	for _, o := range s.objects {
		if o.GetName() == n.Name && o.GetNamespace() == n.Namespace {
			return o
		}
	}
	return nil
}

func (s *state) authority(n name) *v1.CertificateAuthority {
	a, _ := s.find(n).(*v1.CertificateAuthority)
	return a
}

func (s *state) secret(o object) *corev1.Secret { return s.secrets[secretOf(o)] }

// owns reports whether an object has a Secret that bears its name.
func (s *state) owns(o object) bool {
	secret := s.secret(o)
	return secret != nil && secret.Annotations["certwright.io/owner"] == kindOf(o)+"/"+o.GetName()
}

func (s *state) isUnwritable(o object) bool { return isImmutable(s.secret(o)) }

func lists(a *v1.CertificateAuthority, o object) bool {
	return slices.ContainsFunc(a.Status.Blocked, func(b v1.BlockedDependant) bool { return b.Namespace == o.GetNamespace() && b.Name == o.GetName() })
}

func isImmutable(s *corev1.Secret) bool { return s != nil && s.Immutable != nil && *s.Immutable }

func nameOf(o metav1.Object) name { return name{Namespace: o.GetNamespace(), Name: o.GetName()} }

// resolve reads "name" or "namespace/name".
func resolve(namespace, text string) name {
	if other, n, found := strings.Cut(text, "/"); found {
		return name{Namespace: other, Name: n}
	}
	return name{Namespace: namespace, Name: text}
}

// fields points to what the kinds have in common. What a kind lacks is a dummy.
type fields struct {
	kind        string
	secretName  *v1.ObjectName
	issuerRef   **v1.IssuerReference
	status      *v1.Status
	certificate *v1.CertificateStatus
	keyID       string
	rotation    *v1.RotationStatus
	compromised []string
	blocked     []v1.BlockedDependant
	pods        *v1.RotationPods
}

var (
	noIssuer      *v1.IssuerReference
	noCertificate v1.CertificateStatus
)

func fieldsOf(o object) fields {
	switch o := o.(type) {
	case *v1.CertificateAuthority:
		return fields{v1.KindCertificateAuthority, &o.Spec.SecretName, &o.Spec.IssuerRef, &o.Status.Status, &o.Status.CertificateStatus, o.Status.KeyID, o.Status.Rotation, o.Spec.CompromisedKeys,
			o.Status.Blocked, cmp.Or(o.Spec.Rotation, &v1.AuthorityRotation{}).Pods}
	case *v1.CertificateRequest:
		return fields{v1.KindCertificateRequest, &o.Spec.SecretName, &o.Spec.IssuerRef, &o.Status.Status, &o.Status.CertificateStatus, "", nil, nil, nil, nil}
	}
	k := o.(*v1.HMACKey)
	var compromised []string
	if k.Spec.CompromisedKeys != nil {
		compromised = *k.Spec.CompromisedKeys
	}
	return fields{v1.KindHMACKey, &k.Spec.SecretName, &noIssuer, &k.Status.Status, &noCertificate, k.Status.KeyID, k.Status.Rotation, compromised,
		k.Status.Blocked, cmp.Or(k.Spec.Rotation, &v1.HMACRotation{}).Pods}
}

func kindOf(o object) string { return fieldsOf(o).kind }

func secretOf(o object) name {
	return name{Namespace: o.GetNamespace(), Name: cmp.Or(string(*fieldsOf(o).secretName), o.GetName())}
}

func ready(o object) metav1.Condition {
	return *cmp.Or(meta.FindStatusCondition(fieldsOf(o).status.Conditions, v1.ConditionReady), &metav1.Condition{})
}

func isReady(o object) bool { return ready(o).Status == metav1.ConditionTrue }

func warns(o object, words string) bool {
	return slices.ContainsFunc(fieldsOf(o).status.Warnings, func(w string) bool { return strings.Contains(w, words) })
}

func phaseOf(o object) v1.Phase { return cmp.Or(fieldsOf(o).rotation, &v1.RotationStatus{}).Phase }

func clone[Object object](o Object) Object { return o.DeepCopyObject().(Object) }

// withStatusOf returns o with the status of another object, or with none.
func withStatusOf(o, other object) object {
	switch o := clone(o).(type) {
	case *v1.CertificateAuthority:
		from, _ := other.(*v1.CertificateAuthority)
		o.Status = cmp.Or(from, &v1.CertificateAuthority{}).Status
		return o
	case *v1.CertificateRequest:
		from, _ := other.(*v1.CertificateRequest)
		o.Status = cmp.Or(from, &v1.CertificateRequest{}).Status
		return o
	case *v1.HMACKey:
		from, _ := other.(*v1.HMACKey)
		o.Status = cmp.Or(from, &v1.HMACKey{}).Status
		return o
	}
	panic("no such kind")
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
