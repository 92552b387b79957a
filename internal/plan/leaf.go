package plan

import (
	"crypto"
	"crypto/x509"
	"encoding/hex"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// leafState is a request's state annotation. The Secret's owner can forge it,
// which at most keeps or replaces that owner's own certificate: every new one
// is judged from the spec.
type leafState struct {
	// Fingerprint is that of the certificate which the rest describes.
	Fingerprint string `json:"fingerprint"`
	// Issued is zero for a certificate that was found in the Secret.
	Issued time.Time `json:"issued,omitzero"`
	// Issuer is as in status.issuer, and Parent is its certificate's fingerprint.
	Issuer      string   `json:"issuer"`
	Parent      string   `json:"parent,omitempty"`
	Encoding    string   `json:"encoding,omitempty"`
	Rotate      string   `json:"rotate,omitempty"`
	UsedSerials []string `json:"usedSerials,omitempty"`
	Compromised []string `json:"compromised,omitempty"`
}

// A leaf is what a request's Secret holds.
type leaf struct {
	leafState
	// Each is nil if it is missing or damaged. If they are not the pair that was
	// issued, the key is not to be relied on, since it may be anybody's.
	certificate *x509.Certificate
	key         crypto.Signer
	// unrecorded is set for a certificate that the state does not describe.
	unrecorded bool
}

func claimRequest(request *v1.CertificateRequest, stored *corev1.Secret) (*draft, error) {
	name := SecretName(request, request.Spec.SecretName)
	var held *x509.Certificate
	if stored != nil && stored.Annotations[OwnerAnnotation] != v1.KindCertificateRequest+"/"+request.Name {
		held, _ = cert.Parse(stored.Data[certificateKey])
	}
	recognised := held != nil && request.Status.SecretName == name && request.Status.Fingerprint == cert.Fingerprint(held)
	secret, err := claim(v1.KindCertificateRequest, request, name, stored, recognised)
	if err == nil && secret.adopting && (held != nil && held.IsCA || stored.Data[stateKey] != nil) {
		return nil, problem(v1.ReasonSecretConflict, "spec.secretName: Secret %q holds a CA, whose key a request would overwrite; adopt it with a CertificateAuthority", name)
	}
	return secret, err
}

// stateFromStatus recovers what must outlive a deleted or stripped Secret.
func stateFromStatus(request *v1.CertificateRequest) leafState {
	s := request.Status
	state := leafState{Issuer: s.Issuer, Rotate: s.ObservedRotate, UsedSerials: s.UsedSerials, Compromised: s.CompromisedKeys}
	if s.Serial == "" {
		state.Issuer, state.Rotate = issuerText(request.Namespace, request.Spec.IssuerRef), rotateValue(request, "")
	}
	return state
}

func loadLeaf(request *v1.CertificateRequest, secret *draft) leaf {
	l := leaf{leafState: stateFromStatus(request)}
	if !secret.adopting && loadState(secret, &l.leafState) {
		l.UsedSerials = union(l.UsedSerials, request.Status.UsedSerials)
		l.Compromised = union(l.Compromised, request.Status.CompromisedKeys)
	}
	if secret.stored == nil {
		return l
	}
	if key, err := keys.ParsePrivate(secret.Data[privateKeyKey], nil); err == nil {
		l.key = key
	}
	c, err := cert.Parse(secret.Data[certificateKey])
	switch {
	case err != nil:
	case l.key != nil && !keys.Equal(l.key.Public(), c.PublicKey), l.Fingerprint != "" && l.Fingerprint != cert.Fingerprint(c):
		l.key = nil
	default:
		l.certificate, l.unrecorded = c, l.Fingerprint == ""
	}
	return l
}

// fits reports whether a certificate that someone else put in the Secret will
// do until it is due. What the spec leaves to a default is not held against it.
func (d *requestDecision) fits(o *order) bool {
	c := d.leaf.certificate
	names, err := cert.Names(c)
	if err == nil {
		names, err = names.Normalize()
	}
	serves := len(c.ExtKeyUsage) == 0 || slices.Contains(c.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
	switch {
	case err != nil, !names.Equal(o.request.Names), c.IsCA != o.request.Template.IsCA(), o.request.Template.IsServer() && !serves:
		return false
	case d.Spec.Subject != "" && !cert.Subject(c).Equal(o.request.Subject):
		return false
	case o.request.PublicKey != nil && !keys.Equal(o.request.PublicKey, c.PublicKey):
		return false
	case o.request.PublicKey == nil && d.leaf.key == nil:
		return false
	case d.keySpec().Algorithm != "" && keys.AlgorithmOf(c.PublicKey) != d.algorithm():
		return false
	case o.signer == nil:
		return cert.IssuedBy(c, c)
	}
	return cert.IssuedBy(c, o.signer.ring.Active.certificate())
}

func describe(c *x509.Certificate, issuer string, renewal time.Time) v1.CertificateStatus {
	return v1.CertificateStatus{
		Issuer: issuer, Serial: cert.FormatSerial(c.SerialNumber), Fingerprint: cert.Fingerprint(c),
		NotBefore: statusTime(c.NotBefore), NotAfter: statusTime(c.NotAfter), RenewalTime: statusTime(renewal),
		Certificate: string(cert.PEM(c)),
	}
}

// statusTime rounds as the API server does, so that an unchanged status
// compares equal to the stored one.
func statusTime(t time.Time) *metav1.Time {
	if t.IsZero() {
		return nil
	}
	return new(metav1.NewTime(t.Truncate(time.Second)))
}

func validAt(c *x509.Certificate, now time.Time) bool {
	return !now.Before(c.NotBefore) && now.Before(c.NotAfter)
}

// keyID is empty for a key of an unknown kind.
func keyID(public crypto.PublicKey) string {
	id, _ := keys.ID(public)
	return hex.EncodeToString(id)
}
