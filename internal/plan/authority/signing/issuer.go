package signing

import (
	"crypto/x509"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/internal/rotation"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/revocation"
)

// An Issuer is an authority as its dependants see it. It is read once from the
// authority and its Secret, never changes, and may be shared. [Lookup] then adds
// what the authorities above have to say of it.
//
// An authority that is not Ready, say after a bad edit, still signs for as long
// as its stored key and its chain are sound: a mistake in one object should not
// stop renewals.
type Issuer struct {
	name       types.NamespacedName
	secretName types.NamespacedName
	authority  *v1.CertificateAuthority
	policy     []grant
	keys       keystore.Opener

	// ring has only what the status remembers if the Secret cannot be used. roots
	// are then those that come from other authorities.
	ring          keyring.Keyring
	roots         []*x509.Certificate
	trust         dependants.Trust
	bundle        []byte
	intermediates []byte

	// shown is the status's certificate if the Secret cannot be used, and shownRoot
	// has it too if it is a root to be trusted.
	shown     *x509.Certificate
	shownRoot []*x509.Certificate

	// checker is nil if the authority cannot sign, and whyNot says why. The text says
	// little, since each change to it rewrites the status of every dependant.
	checker *issuer.Issuer
	whyNot  string

	// relatives and origin are set by [Lookup]. origin is that of the present certificate.
	relatives Relatives
	origin    Origin
}

// NewIssuer reads an authority, whose Secret is nil if it has none. Neither may
// change afterwards.
func NewIssuer(authority *v1.CertificateAuthority, stored *corev1.Secret) *Issuer {
	ca := &Issuer{
		name:       types.NamespacedName{Namespace: authority.Namespace, Name: authority.Name},
		secretName: managed.SecretName(authority, authority.Spec.SecretName),
		authority:  authority,
		relatives:  Relatives{authority: authority},
		ring:       openKeyring(authority, stored),
		whyNot:     "it has no usable key and certificate",
	}
	ca.policy, _ = compilePolicy(authority.Spec.Policy) // The authority reports the error itself.
	if !ca.HasCertificate() {
		ca.shown, _ = cert.Parse([]byte(authority.Status.Certificate)) // It may never have had one.
		if ca.shown != nil && cert.IsRoot(ca.shown) && !ca.ring.RetiredKeys.Has(authority.Status.KeyID) {
			ca.shownRoot = []*x509.Certificate{ca.shown}
		}
		return ca
	}
	active := ca.ring.Active
	chain := active.Chain()
	ca.trust.Chain = active.Fingerprints()
	ca.intermediates = cert.PEM(chain[:len(chain)-1]...)
	ca.setRoots(ca.ring.Roots())

	reason := plan.Ready(&authority.Status.Status).Reason
	if reason == v1.ReasonRevoked && authority.Status.Fingerprint == active.Fingerprint() {
		ca.whyNot = "it was revoked"
		return ca
	}
	var err error
	ca.checker, err = active.Checker()
	if err != nil {
		ca.whyNot = err.Error()
	}
	return ca
}

func openKeyring(authority *v1.CertificateAuthority, stored *corev1.Secret) keyring.Keyring {
	var data map[string][]byte
	if secret, err := keyring.Claim(authority, stored); err == nil && !secret.Adopting {
		data = secret.Data
	}
	ring := keyring.Open(authority, data)
	if ring.Active != nil && (ring.KeyLost() || ring.Active.Superseded) {
		ring = keyring.Open(authority, nil)
	}
	if len(ring.Revoked) >= int(authority.Status.Revoked) {
		return ring
	}
	// The Secret has lost revocations, and the status leaves some of them to the spec.
	var entries []revocation.Entry
	for _, listed := range authority.Spec.Revoke {
		if entry, err := keyring.ParseRevocation(listed.Serial, listed.Reason, time.Unix(0, 0)); err == nil {
			entries = append(entries, entry)
		}
	}
	return ring.WithRevoked(entries...)
}

func (ca *Issuer) setRoots(roots []*x509.Certificate) {
	if !slices.EqualFunc(roots, ca.roots, (*x509.Certificate).Equal) {
		ca.roots = roots
		ca.trust.Roots = dependants.Fingerprints(roots)
		ca.bundle = cert.PEM(roots...)
	}
}

// WithKeys returns an issuer that can sign, by opening its key. Whoever implements [Env]
// calls it, so that a request's decision needs no access to the key stores.
func (ca *Issuer) WithKeys(keys keystore.Opener) *Issuer {
	bound := *ca
	bound.keys = keys
	return &bound
}

// ChangeMatters reports whether the certificates below an authority can tell two
// versions of its Secret apart.
func ChangeMatters(before, after *corev1.Secret) bool { return keyring.ChangeMatters(before, after) }

// HasCertificate reports whether the authority's Secret can be used.
func (ca *Issuer) HasCertificate() bool { return ca.ring.Active != nil }

// Name returns the authority's name.
func (ca *Issuer) Name() types.NamespacedName { return ca.name }

// Spec returns the authority's spec, which must not be changed.
func (ca *Issuer) Spec() *v1.CertificateAuthoritySpec { return &ca.authority.Spec }

// Overlap returns spec.rotation.overlap. Its error starts with a path below spec.
func (ca *Issuer) Overlap() (time.Duration, error) {
	timing, err := rotation.TimingOf(ca.Spec())
	return timing.Overlap, err
}

// Trust returns the roots and the chain that a dependant holds once it is up to date.
func (ca *Issuer) Trust() dependants.Trust { return ca.trust }

// Intermediates returns, in PEM, what follows a new certificate in tls.crt.
func (ca *Issuer) Intermediates() []byte { return ca.intermediates }

// Chain returns the certificate that signs and each one above it. Like the three
// methods below, it needs an issuer that has a certificate.
func (ca *Issuer) Chain() []*x509.Certificate { return ca.ring.Active.Chain() }

// Flaw returns what is wrong with the certificate that signs, or nil.
func (ca *Issuer) Flaw() *plan.Flaw { return ca.ring.Active.WhyNot() }

// Fingerprint returns the fingerprint of the certificate that signs.
func (ca *Issuer) Fingerprint() string { return ca.ring.Active.Fingerprint() }

// NotAfter returns when the first certificate of the chain expires.
func (ca *Issuer) NotAfter() time.Time { return ca.ring.Active.NotAfter() }

// IsPublishingRoot reports whether the authority is about to sign under another root.
func (ca *Issuer) IsPublishingRoot() bool { return ca.ring.Next != nil && ca.ring.Next.NewRoot }

// PodsSpent is how long pods have held up the authority's latest rotation.
func (ca *Issuer) PodsSpent() time.Duration { return ca.ring.PodsSpent() }

// Signed reports whether one of the authority's keys, retiring or not, signed c.
func (ca *Issuer) Signed(c *x509.Certificate) bool {
	return slices.ContainsFunc(ca.ring.Generations(), func(g *keyring.Generation) bool { return cert.IssuedBy(c, g.Certificate()) })
}

// revocationOf returns the authority's entry for c, or nil if it has not revoked it.
func (ca *Issuer) revocationOf(c *x509.Certificate) *revocation.Entry {
	i := keyring.IndexOfSerial(ca.ring.Revoked, c.SerialNumber)
	if i < 0 {
		return nil
	}
	return new(ca.ring.Revoked[i])
}
