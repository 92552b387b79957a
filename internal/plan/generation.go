package plan

import (
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

// A generation is one certificate of an authority with its key. It starts as
// the keyring's next, signs as its active, and ends among its retiring.
type generation struct {
	// Chain is the certificate and each one above it, the root last, in PEM.
	Chain string `json:"chain"`
	// Issuer is as in status.issuer.
	Issuer string `json:"issuer"`
	// Inputs and Rotate are the spec's digest and the annotation's value that
	// it was made for.
	Inputs string `json:"inputs"`
	Rotate string `json:"rotate,omitempty"`
	// Created is zero for a certificate that was found in the Secret.
	Created time.Time `json:"created,omitzero"`
	// KeyCreated is zero unless the key was generated for this very certificate.
	KeyCreated time.Time `json:"keyCreated,omitzero"`
	// Token is where the key is, if not in the Secret.
	Token *v1.PKCS11Key `json:"token,omitempty"`
	// Misfit marks an adopted certificate that is to be replaced, for the same key.
	Misfit bool `json:"misfit,omitempty"`

	// Inherited is the issuer's ca.crt as last seen. Disowned says that the
	// issuer has retired this generation's root, so it is trusted no longer.
	Inherited string `json:"inherited,omitempty"`
	Disowned  bool   `json:"disowned,omitempty"`

	// NewRoot says that dependants did not trust its root when it was made.
	NewRoot bool `json:"newRoot,omitempty"`
	// Published is when the last dependant learnt of it as the next.
	Published time.Time `json:"published,omitzero"`
	// Moved is when the last dependant left it for a successor.
	Moved time.Time `json:"moved,omitzero"`
	// Promised is the latest end of a [Promise] about it.
	Promised time.Time `json:"promised,omitzero"`

	chain        []*x509.Certificate
	fingerprints []string
	// key is nil if it is in a token, or lost. keyPEM is its bytes as stored.
	key    crypto.Signer
	keyPEM []byte
	// unsaved is set until its present place in the keyring has been stored.
	// Before that, no dependant can have acted on it.
	unsaved bool
}

func newGeneration(chain []*x509.Certificate, now time.Time) *generation {
	g := &generation{Chain: string(cert.PEM(chain...)), Created: now.UTC().Truncate(time.Millisecond), unsaved: true}
	g.setChain(chain)
	return g
}

func (g *generation) setChain(chain []*x509.Certificate) {
	g.chain, g.fingerprints = chain, fingerprints(chain)
}

// setKey takes the stored bytes of a key, if they are this generation's.
func (g *generation) setKey(data []byte) {
	if key, err := keys.ParsePrivate(data, nil); err == nil && keys.Equal(key.Public(), g.certificate().PublicKey) {
		g.key, g.keyPEM = key, data
	}
}

func (g *generation) inheritedRoots() (roots []*x509.Certificate) {
	if g.Inherited != "" {
		roots, _ = cert.ParseAll([]byte(g.Inherited))
	}
	return roots
}

func (g *generation) hasKey() bool { return g.key != nil || g.Token != nil }

// isUnder reports whether the parent, if there is one, signed g with its present certificate.
func (g *generation) isUnder(parent *Signer) bool {
	return parent == nil || len(g.chain) > 1 && g.fingerprints[1] == parent.ring.Active.fingerprint()
}

// open returns the generation ready to sign, reaching into its token if need be.
func (g *generation) open(w World, namespace string) (ca *issuer.Issuer, key crypto.Signer, err error) {
	key = g.key
	if g.Token != nil {
		key, err = openToken(w, namespace, g.Token)
		if err != nil {
			return nil, nil, err
		}
	}
	ca, err = issuer.New(g.chain, key)
	if err != nil {
		return nil, nil, problem(v1.ReasonKeyUnavailable, "spec.privateKey: %v", err).retried()
	}
	return ca, key, nil
}

func (g *generation) certificate() *x509.Certificate { return g.chain[0] }
func (g *generation) root() *x509.Certificate        { return g.chain[len(g.chain)-1] }
func (g *generation) fingerprint() string            { return g.fingerprints[0] }
func (g *generation) rootFingerprint() string        { return g.fingerprints[len(g.chain)-1] }
func (g *generation) keyID() string                  { return keyID(g.certificate().PublicKey) }
func (g *generation) serial() string                 { return cert.FormatSerial(g.certificate().SerialNumber) }

// id names the generation's files and URLs. It is made of the subject and the
// key, which is what a CRL belongs to, so two certificates may share it.
func (g *generation) id() string {
	return digest(string(g.certificate().RawSubject), string(g.certificate().RawSubjectPublicKeyInfo))
}

// notBefore and notAfter bound the time in which the whole chain is valid.
func (g *generation) notBefore() time.Time {
	return slices.MaxFunc(g.chain, func(a, b *x509.Certificate) int { return a.NotBefore.Compare(b.NotBefore) }).NotBefore
}

func (g *generation) notAfter() time.Time {
	return slices.MinFunc(g.chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
}

func fingerprints(certificates []*x509.Certificate) []string {
	all := make([]string, len(certificates))
	for i, c := range certificates {
		all[i] = cert.Fingerprint(c)
	}
	return all
}
