package keyring

import (
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/podwait"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// A Generation is one certificate of an authority with its key. It starts as
// the keyring's next, signs as its active, and ends among its retiring.
type Generation struct {
	// ChainPEM is the certificate and each one above it, the root last.
	ChainPEM string `json:"chain"`
	// Issuer is as in status.issuer.
	Issuer string `json:"issuer"`
	// Above names the authorities over the issuer, the nearest first, in case the issuer is deleted.
	Above []string `json:"above,omitempty"`
	// Inputs and Rotate are the spec's digest and the annotation's value that
	// it was made for.
	Inputs string `json:"inputs"`
	Rotate string `json:"rotate,omitempty"`
	// Created is zero for a certificate that was found in the Secret.
	Created time.Time `json:"created,omitzero"`
	// KeyCreated is zero unless the key was generated for this very certificate.
	KeyCreated time.Time `json:"keyCreated,omitzero"`
	// Location says which store has the key.
	Location keystore.Location `json:"token,omitzero"`
	// Recertify marks an adopted certificate that is to be replaced, for the same key.
	Recertify bool `json:"misfit,omitempty"`

	// IssuerBundle is the issuer's ca.crt as last seen.
	IssuerBundle string `json:"inherited,omitempty"`
	// RootRetired says that the issuer no longer trusts this generation's root.
	RootRetired bool `json:"disowned,omitempty"`

	// Flaw is set, for good, once its chain is seen to be revoked, retired or stolen.
	Flaw *plan.Flaw `json:"flaw,omitempty"`

	// BreaksTrust says that its root and its predecessor's root did not trust each other.
	BreaksTrust bool `json:"parts,omitempty"`
	// NewRoot says that dependants did not trust its root when it was made.
	NewRoot bool `json:"newRoot,omitempty"`
	// Published is when the last dependant learnt of this generation, while it was the next.
	Published time.Time `json:"published,omitzero"`
	// WaitingElsewhere is when Reissuing began to wait only for authorities in other namespaces.
	WaitingElsewhere time.Time `json:"lingering,omitzero"`
	// Pods is the wait for old pods, while the generation is the next and again once it is replaced.
	Pods podwait.Budget `json:"pods,omitzero"`
	// Moved is when the last dependant left this generation for its successor.
	Moved time.Time `json:"moved,omitzero"`
	// HeldUntil is the end of the last certificate below it that cannot be reissued.
	HeldUntil time.Time `json:"promised,omitzero"`

	// Unsaved is set until its present place in the keyring has been stored.
	// Before that, no dependant can have acted on it.
	Unsaved bool `json:"-"`
	// Superseded is set if it is the active one only because the Secret was restored,
	// and the certificate that followed it is not there.
	Superseded bool `json:"-"`

	chain        []*x509.Certificate
	fingerprints []string
	signerKeys   []string
	keyID, id    string
	inherited    []*x509.Certificate
	// key is nil if it is in another store, or lost. keyPEM is its bytes as stored.
	key    crypto.Signer
	keyPEM []byte
}

// NewGeneration returns a generation whose key is at some location. The key itself is
// kept only if that location is the Secret.
func NewGeneration(chain []*x509.Certificate, key crypto.Signer, location keystore.Location, now time.Time) (*Generation, error) {
	g := withoutKey(chain)
	g.Created = now.UTC().Truncate(time.Millisecond)
	g.Location = location
	if !location.IsSecret() {
		return g, nil
	}
	keyPEM, err := keys.PrivatePEM(key, keys.PKCS8)
	if err != nil {
		return nil, err
	}
	g.key, g.keyPEM = key, keyPEM
	return g, nil
}

func withoutKey(chain []*x509.Certificate) *Generation {
	g := &Generation{ChainPEM: string(cert.PEM(chain...)), Unsaved: true}
	g.setChain(chain)
	return g
}

// WithoutState returns only the chain, and who signed it.
func (g *Generation) WithoutState() *Generation {
	bare := withoutKey(g.chain)
	bare.Issuer, bare.Above = g.Issuer, g.Above
	return bare
}

func (g *Generation) clone() *Generation {
	if g == nil {
		return nil
	}
	return new(*g)
}

func (g *Generation) setChain(chain []*x509.Certificate) {
	g.chain = chain
	g.fingerprints = dependants.Fingerprints(chain)
	g.signerKeys = plan.SignerKeys(chain...)
	g.keyID = plan.KeyID(chain[0].PublicKey)
	g.id = managed.Digest(string(chain[0].RawSubject), string(chain[0].RawSubjectPublicKeyInfo))
}

// loadKey takes the stored bytes of a key, if they are this generation's.
func (g *Generation) loadKey(data []byte) {
	g.key = managed.KeyFor(g.Certificate().PublicKey, data)
	if g.key != nil {
		g.keyPEM = data
	}
}

// RestoreKey takes the key of another generation with the same certificate,
// unless the Secret still has it.
func (g *Generation) RestoreKey(from *Generation) {
	if g.key == nil {
		g.key, g.keyPEM, g.Location = from.key, from.keyPEM, from.Location
	}
}

// HasKey reports whether the key is in the Secret or in another store.
func (g *Generation) HasKey() bool { return g.key != nil || !g.Location.IsSecret() }

// InheritedRoots returns the certificates of IssuerBundle.
func (g *Generation) InheritedRoots() []*x509.Certificate { return g.inherited }

// Inherit sets IssuerBundle, whatever order the issuer has the roots in.
func (g *Generation) Inherit(roots []*x509.Certificate) {
	roots = SortRoots(slices.Clone(roots))
	if !slices.EqualFunc(roots, g.inherited, (*x509.Certificate).Equal) || len(roots) == 0 {
		g.IssuerBundle = string(cert.PEM(roots...))
		g.inherited = roots
	}
}

// WhyNot returns why nothing that the generation signs is to be relied on, or nil. Its
// dates are for the caller to judge.
func (g *Generation) WhyNot() *plan.Flaw {
	if g.Flaw == nil && g.RootRetired {
		return plan.Flawf(v1.ReasonUntrusted, "the root above serial %s has retired", g.Serial())
	}
	return g.Flaw
}

// Chain returns the certificate and each one above it, the root last.
func (g *Generation) Chain() []*x509.Certificate { return g.chain }

// Fingerprints returns the fingerprint of each certificate of the chain.
func (g *Generation) Fingerprints() []string { return g.fingerprints }

// SignerKeys returns the [plan.SignerKeys] of the chain, which each lookup of an issuer needs.
func (g *Generation) SignerKeys() []string { return g.signerKeys }

// Certificate returns the generation's own certificate, the first of the chain.
func (g *Generation) Certificate() *x509.Certificate { return g.chain[0] }

// Fingerprint returns the fingerprint of the generation's own certificate.
func (g *Generation) Fingerprint() string { return g.fingerprints[0] }

// Root returns the last certificate of the chain.
func (g *Generation) Root() *x509.Certificate { return g.chain[len(g.chain)-1] }

// RootFingerprint returns the fingerprint of the root.
func (g *Generation) RootFingerprint() string { return g.fingerprints[len(g.chain)-1] }

// KeyID is as in status.keyID.
func (g *Generation) KeyID() string { return g.keyID }

// Serial is as in status.serial.
func (g *Generation) Serial() string { return cert.FormatSerial(g.Certificate().SerialNumber) }

// ID names the generation's files and URLs. It is made of the subject and the
// key, which is what a CRL belongs to, so two certificates may share it.
func (g *Generation) ID() string { return g.id }

// NotBefore is when the whole chain has become valid.
func (g *Generation) NotBefore() time.Time {
	return slices.MaxFunc(g.chain, func(a, b *x509.Certificate) int { return a.NotBefore.Compare(b.NotBefore) }).NotBefore
}

// NotAfter is the earliest expiry in the chain.
func (g *Generation) NotAfter() time.Time {
	return slices.MinFunc(g.chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
}

// CertificateFor returns a key's longest-lasting certificate in a pool, or nil.
func CertificateFor(public crypto.PublicKey, pool []*x509.Certificate) *x509.Certificate {
	var found *x509.Certificate
	for _, c := range pool {
		if keys.Equal(c.PublicKey, public) && (found == nil || c.NotAfter.After(found.NotAfter)) {
			found = c
		}
	}
	return found
}
