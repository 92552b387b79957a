// Package rotate is "certwright rotate": it asks the operator to replace a key,
// says whom that concerns, and follows the rotation.
//
// The text that it returns quotes what users wrote, so each line must go through
// describe.Printable before it is shown.
package rotate

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
)

// A Verdict is an error that says why a key was not replaced, or not everywhere,
// although all that was needed could be read.
type Verdict string

func (v Verdict) Error() string { return string(v) }

// An Object is one of the three kinds, as it was when it was read.
type Object struct {
	kind   kind
	stored client.Object
	// One of these is stored, with its type.
	authority *v1.CertificateAuthority
	request   *v1.CertificateRequest
	hmacKey   *v1.HMACKey

	secretName types.NamespacedName
	status     *v1.Status
	// These are zero for a kind that does not have them.
	certificate v1.CertificateStatus
	issuerRef   *v1.IssuerReference
	keyID       string
	rotation    *v1.RotationStatus
	csr         string
	blocked     []v1.BlockedDependant
}

func newObject(stored client.Object) *Object {
	o := &Object{stored: stored}
	switch typed := stored.(type) {
	case *v1.CertificateAuthority:
		o.kind = authorityKind
		o.authority = typed
		o.secretName = managed.SecretName(typed, typed.Spec.SecretName)
		o.status = &typed.Status.Status
		o.certificate = typed.Status.CertificateStatus
		o.issuerRef = typed.Spec.IssuerRef
		o.keyID = typed.Status.KeyID
		o.rotation = typed.Status.Rotation
		o.csr = typed.Status.CSR
		o.blocked = typed.Status.Blocked
	case *v1.CertificateRequest:
		o.kind = requestKind
		o.request = typed
		o.secretName = managed.SecretName(typed, typed.Spec.SecretName)
		o.status = &typed.Status.Status
		o.certificate = typed.Status.CertificateStatus
		o.issuerRef = typed.Spec.IssuerRef
	case *v1.HMACKey:
		o.kind = hmacKeyKind
		o.hmacKey = typed
		o.secretName = managed.SecretName(typed, typed.Spec.SecretName)
		o.status = &typed.Status.Status
		o.keyID = typed.Status.KeyID
		o.rotation = typed.Status.Rotation
		o.blocked = typed.Status.Blocked
	}
	return o
}

func (o *Object) name() types.NamespacedName { return client.ObjectKeyFromObject(o.stored) }

// String returns the object's kind, namespace and name.
func (o *Object) String() string { return o.kind.name + " " + o.name().String() }

// isCurrent reports whether the status describes the present spec.
func (o *Object) isCurrent() bool { return o.status.ObservedGeneration == o.stored.GetGeneration() }

// whyNotReady is empty for an object that is Ready.
func (o *Object) whyNotReady() string {
	ready := plan.Ready(o.status)
	switch {
	case !o.isCurrent():
		return "Pending: the operator has not acted on this spec yet"
	case ready.Status != metav1.ConditionTrue:
		return ready.Reason + ": " + ready.Message
	}
	return ""
}

func (o *Object) isKeyLost() bool { return plan.Ready(o.status).Reason == v1.ReasonKeyLost }

// ownKeyField names the field with a requester's own key, or is empty.
func (o *Object) ownKeyField() string {
	switch {
	case o.request == nil:
		return ""
	case o.request.Spec.CSR != "":
		return "spec.csr"
	case o.request.Spec.CSRRef != nil:
		return "spec.csrRef"
	case o.request.Spec.PublicKey != "":
		return "spec.publicKey"
	}
	return ""
}

// keySupply says how to replace an authority's key that the operator does not
// generate. It is empty for any other.
func (o *Object) keySupply() string {
	if o.authority == nil {
		return ""
	}
	spec := o.authority.Spec
	inToken := spec.PrivateKey != nil && spec.PrivateKey.PKCS11 != nil
	const newTokenKey = "make a new key in the token, and name it in spec.privateKey.pkcs11.uri"
	switch {
	case spec.Import != nil && inToken:
		return newTokenKey + "; put its certificate in Secret " + string(spec.Import.SecretName) + ", which spec.import names"
	case spec.Import != nil:
		return "put a CA with a new key in Secret " + string(spec.Import.SecretName) + ", which spec.import names"
	case inToken:
		return newTokenKey
	}
	return ""
}
