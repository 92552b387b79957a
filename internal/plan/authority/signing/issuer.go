package signing

import (
	"crypto/x509"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/internal/rotation"
	"certwright.io/certwright/internal/plan/issuerref"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/revocation"
)

// An Issuer is an authority as its dependants see it. It is read once from the
// authority and its Secret, never changes, and may be shared.
//
// An authority that is not Ready, say after a bad edit, still signs for as long
// as its stored key is sound: a mistake in one object should not stop renewals.
type Issuer struct {
	name       types.NamespacedName
	secretName types.NamespacedName
	spec       *v1.CertificateAuthoritySpec
	policy     []grant
	tokens     Tokens

	// These are empty if the Secret cannot be used.
	ring          keyring.Keyring
	trust         dependants.Trust
	bundle        []byte
	intermediates []byte

	// signer is nil if the authority cannot sign, and whyNot says why. It says
	// little, since each change to it rewrites the status of every dependant.
	signer *issuer.Issuer
	whyNot string
}

// Tokens is the way to the keys that are not in a Secret.
type Tokens = keyring.Tokens

// NewIssuer reads an authority, whose Secret is nil if it has none. Neither may
// change afterwards.
func NewIssuer(authority *v1.CertificateAuthority, stored *corev1.Secret) *Issuer {
	ca := &Issuer{
		name:       types.NamespacedName{Namespace: authority.Namespace, Name: authority.Name},
		secretName: managed.SecretName(authority, authority.Spec.SecretName),
		spec:       &authority.Spec,
		whyNot:     "it has no usable key and certificate",
	}
	ca.policy, _ = compilePolicy(authority.Spec.Policy) // The authority reports the error itself.
	secret, err := keyring.Claim(authority, stored)
	if err != nil || secret.Adopting {
		return ca
	}
	ring := keyring.Load(secret.Data)
	if ring.Active == nil || ring.KeyLost(authority.Status.KeyID) {
		return ca
	}
	chain := ring.Active.Chain()
	ca.ring = ring
	ca.trust = ring.Trust()
	ca.bundle = cert.PEM(ring.Roots()...)
	ca.intermediates = cert.PEM(chain[:len(chain)-1]...)

	revoked := plan.Ready(&authority.Status.Status).Reason == v1.ReasonRevoked
	if revoked && authority.Status.Fingerprint == ring.Active.Fingerprint() {
		ca.whyNot = "it was revoked"
		return ca
	}
	ca.signer, err = issuer.New(chain, ring.Active.Key())
	if err != nil {
		ca.whyNot = err.Error()
	}
	return ca
}

// WithTokens returns an issuer that can also sign with a key in a token. It is
// for whoever implements [Env], so that a decision needs no access to tokens.
func (ca *Issuer) WithTokens(tokens Tokens) *Issuer {
	bound := *ca
	bound.tokens = tokens
	return &bound
}

// ChangeMatters reports whether the certificates below an authority can tell two
// versions of its Secret apart.
func ChangeMatters(before, after *corev1.Secret) bool { return keyring.ChangeMatters(before, after) }

// RecordedIssuer returns the authority that a Secret in namespace says it was
// issued by, or nil if there is none that has a certificate.
func RecordedIssuer(env Env, namespace, text string) (*Issuer, error) {
	name, ok := issuerref.Parse(namespace, text)
	if !ok {
		return nil, nil
	}
	ca, err := env.Issuer(name)
	if err != nil || ca == nil || !ca.hasCertificate() {
		return nil, err
	}
	return ca, nil
}

// Offers returns what each of some authorities has for its dependants.
func Offers(env Env, authorities []types.NamespacedName) ([]dependants.Trust, error) {
	var offers []dependants.Trust
	for _, name := range authorities {
		ca, err := env.Issuer(name)
		if err != nil {
			return nil, err
		}
		if ca != nil {
			offers = append(offers, ca.trust)
		}
	}
	return offers, nil
}

func (ca *Issuer) hasCertificate() bool { return ca.ring.Active != nil }

// Name returns the authority's.
func (ca *Issuer) Name() types.NamespacedName { return ca.name }

// Spec returns the authority's, which must not be changed.
func (ca *Issuer) Spec() *v1.CertificateAuthoritySpec { return ca.spec }

// Overlap returns spec.rotation.overlap. Its error starts with a path below spec.
func (ca *Issuer) Overlap() (time.Duration, error) {
	timing, err := rotation.TimingOf(ca.spec)
	return timing.Overlap, err
}

// Trust returns what a dependant that is up to date holds.
func (ca *Issuer) Trust() dependants.Trust { return ca.trust }

// Bundle returns ca.crt.
func (ca *Issuer) Bundle() []byte { return ca.bundle }

// Intermediates returns, in PEM, what follows a new certificate in tls.crt.
func (ca *Issuer) Intermediates() []byte { return ca.intermediates }

// Chain returns the certificate that signs and each one above it. Like the two
// methods below, it is for an issuer from [RecordedIssuer] or from a [Prepared].
func (ca *Issuer) Chain() []*x509.Certificate { return ca.ring.Active.Chain() }

// Fingerprint returns that of the certificate that signs.
func (ca *Issuer) Fingerprint() string { return ca.ring.Active.Fingerprint() }

// NotAfter returns when the first certificate of the chain expires.
func (ca *Issuer) NotAfter() time.Time { return ca.ring.Active.NotAfter() }

// HasRetired reports whether a root, by its fingerprint, has left ca.crt.
func (ca *Issuer) HasRetired(root string) bool { return slices.Contains(ca.ring.RetiredRoots, root) }

// Signed reports whether one of the authority's keys, retiring or not, signed c.
func (ca *Issuer) Signed(c *x509.Certificate) bool {
	return slices.ContainsFunc(ca.ring.Generations(), func(g *keyring.Generation) bool { return cert.IssuedBy(c, g.Certificate()) })
}

// RevocationOf returns the authority's entry for c, or nil if it has not revoked it.
func (ca *Issuer) RevocationOf(c *x509.Certificate) *revocation.Entry {
	i := keyring.IndexOfSerial(ca.ring.Revoked, c.SerialNumber)
	if i < 0 {
		return nil
	}
	return new(ca.ring.Revoked[i])
}
