package plan

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"errors"
	"io"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
)

// A Signer is an authority as its dependants see it. It is read once from the
// authority and its Secret, never changes, and may be shared.
//
// An authority that is not Ready, say after a bad edit, still signs for as long
// as its stored key is sound: a mistake in one object should not stop renewals.
type Signer struct {
	// Name is the authority's.
	Name types.NamespacedName
	// Standing is what a dependant that is up to date holds.
	Standing Standing
	// Bundle is its ca.crt, or nil if its Secret cannot be used.
	Bundle []byte

	spec       *v1.CertificateAuthoritySpec
	policy     []grant
	secretName string
	ring       *keyring
	// intermediates follow a new certificate in tls.crt.
	intermediates []byte
	// issuer is nil if the authority cannot sign, and unable says why. It says
	// little, since each change to it rewrites the status of every dependant.
	issuer *issuer.Issuer
	unable string
}

// NewSigner reads an authority, whose Secret is nil if it has none. Neither may
// change afterwards.
func NewSigner(authority *v1.CertificateAuthority, stored *corev1.Secret) *Signer {
	s := &Signer{Name: types.NamespacedName{Namespace: authority.Namespace, Name: authority.Name}, spec: &authority.Spec, unable: "it has no usable key and certificate"}
	s.secretName = SecretName(authority, authority.Spec.SecretName)
	s.policy, _ = compilePolicy(authority.Spec.Policy) // The authority reports the error itself.
	secret, err := claimAuthority(authority, stored)
	if err != nil || secret.adopting {
		return s
	}
	ring := loadKeyring(secret)
	if ring.Active == nil || ring.lost(authority.Status.KeyID) {
		return s
	}
	s.ring, s.Bundle, s.Standing = ring, cert.PEM(ring.roots()...), ring.standing()
	s.intermediates = cert.PEM(ring.Active.chain[:len(ring.Active.chain)-1]...)
	ready := meta.FindStatusCondition(authority.Status.Conditions, v1.ConditionReady)
	if ready != nil && ready.Reason == v1.ReasonRevoked && authority.Status.Fingerprint == ring.Active.fingerprint() {
		s.unable = "it was revoked"
		return s
	}
	key := ring.Active.key
	if ring.Active.Token != nil {
		key = unopened{ring.Active.certificate().PublicKey}
	}
	s.issuer, err = issuer.New(ring.Active.chain, key)
	if err != nil {
		s.unable = err.Error()
	}
	return s
}

// Differs reports whether a change to an authority's Secret matters to the
// certificates below it. A fresh CRL, or a step of a wait, does not.
func Differs(before, after *corev1.Secret) bool {
	for _, key := range []string{certificateKey, privateKeyKey, BundleKey, revokedKey} {
		if !bytes.Equal(before.Data[key], after.Data[key]) {
			return true
		}
	}
	return before.Annotations[OwnerAnnotation] != after.Annotations[OwnerAnnotation] ||
		before.Annotations[formatAnnotation] != after.Annotations[formatAnnotation]
}

// Signed reports whether one of the authority's keys, retiring or not, signed c.
func (s *Signer) Signed(c *x509.Certificate) bool {
	return s.ring != nil && slices.ContainsFunc(s.ring.generations(), func(g *generation) bool { return cert.IssuedBy(c, g.certificate()) })
}

// ready returns IssuerNotReady unless the authority can sign now.
func (s *Signer) ready(now time.Time) error {
	const format = "spec.issuerRef: authority %s cannot sign: %s; see its status"
	if s.issuer == nil {
		return problem(v1.ReasonIssuerNotReady, format, s.Name, s.unable)
	}
	if end := s.issuer.NotAfter(); !now.Before(end) {
		return problem(v1.ReasonIssuerNotReady, format, s.Name, "it expired at "+stamp(end))
	}
	if start := s.ring.Active.notBefore(); now.Before(start) {
		return problem(v1.ReasonIssuerNotReady, format, s.Name, "it is not valid until "+stamp(start)).endingAt(start)
	}
	return nil
}

// issue signs, with the authority's revocation addresses if it has any.
func (s *Signer) issue(w World, r issuer.Request, now time.Time) (*x509.Certificate, error) {
	active, ca := s.ring.Active, s.issuer
	var err error
	if s.spec.Revocation != nil && s.spec.Revocation.URL != "" {
		base := locationOf(s.spec.Revocation.URL, s.Name, active.id())
		r.Template, err = r.Template.WithLocations(base+CRLSuffix, base+OCSPSuffix, base+CertificateSuffix)
		if err != nil {
			return nil, problem(v1.ReasonIssuerNotReady, "spec.issuerRef: authority %s has a bad revocation.url: %v", s.Name, err)
		}
	}
	if active.Token != nil {
		ca, _, err = active.open(w, s.Name.Namespace)
		if err != nil {
			return nil, s.keyFailure(err)
		}
	}
	c, err := ca.Issue(r, now)
	if errors.Is(err, issuer.ErrSigner) {
		return nil, s.keyFailure(err)
	}
	return c, refusal(err)
}

func (s *Signer) keyFailure(err error) error {
	return problem(v1.ReasonIssuerNotReady, "spec.issuerRef: the key of authority %s is unavailable: %v", s.Name, err).retried()
}

// refusal gives an error of pkg/issuer its reason.
func refusal(err error) error {
	var constraint *issuer.ConstraintError
	switch {
	case err == nil:
		return nil
	case errors.As(err, &constraint):
		return problem(v1.ReasonConstraintViolation, "spec.%v", err)
	case errors.Is(err, issuer.ErrExpired):
		return problem(v1.ReasonExpired, "spec.%v", err)
	case errors.Is(err, issuer.ErrSigner):
		return problem(v1.ReasonKeyUnavailable, "spec.privateKey: %v", err).retried()
	}
	return invalid(err)
}

// unopened stands in for a key in a token, which is opened only to sign.
type unopened struct{ public crypto.PublicKey }

func (k unopened) Public() crypto.PublicKey { return k.public }

func (unopened) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return nil, errors.New("the token has not been opened")
}
