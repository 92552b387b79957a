package signing

import (
	"bytes"
	"crypto/x509"
	"encoding/hex"
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/pkg/cert"
)

// This file is what an issuer from [Lookup] says of the chains below it.

// knows reports whether a key is, or was, the authority's.
func (ca *Issuer) knows(keyID string) bool {
	return ca.Exists() && (ca.authority.Status.KeyID == keyID || ca.ring.Knows(keyID) || ca.ring.RetiredKeys.Has(keyID))
}

// KnowsSignerOf reports whether a certificate names, as its signer, a key that is or
// was the authority's. It checks no signature.
func (ca *Issuer) KnowsSignerOf(c *x509.Certificate) bool {
	isSigner := func(g *keyring.Generation) bool { return bytes.Equal(g.Certificate().SubjectKeyId, c.AuthorityKeyId) }
	return len(c.AuthorityKeyId) > 0 && (ca.knows(hex.EncodeToString(c.AuthorityKeyId)) || slices.ContainsFunc(ca.ring.Generations(), isSigner))
}

// FlawOf returns what is revoked, retired or stolen in a chain whose first
// certificate the authority signed, or nil.
func (ca *Issuer) FlawOf(chain []*x509.Certificate) *plan.Flaw {
	if entry := ca.RevocationOf(chain[0]); entry != nil {
		return plan.Flawf(v1.ReasonRevoked, "serial %s was revoked (%s) by authority %s", cert.FormatSerial(entry.Serial), entry.Reason, ca.name)
	}
	if len(chain) < 2 {
		return nil
	}
	if g := ca.ring.Find(cert.Fingerprint(chain[1])); g != nil {
		return g.Flaw
	}
	if id := plan.KeyID(chain[1].PublicKey); ca.ring.HasRetired(id) {
		return plan.Flawf(v1.ReasonUntrusted, "key %s of authority %s has retired", id, ca.name)
	}
	if above := ca.parent; above != nil && len(chain) > 2 && !above.HasCertificate() {
		return above.FlawOf(chain[1:])
	}
	return ca.flawAbove(chain[1:])
}

// flawAbove asks the nearest authority that knows a signer in a chain. One in between
// may have been restored to before it had its key.
func (ca *Issuer) flawAbove(chain []*x509.Certificate) *plan.Flaw {
	for ; len(chain) > 1; chain = chain[1:] {
		signer := plan.KeyID(chain[1].PublicKey)
		for above := ca.parent; above != nil; above = above.parent {
			if above.knows(signer) {
				return above.FlawOf(chain)
			}
		}
	}
	return nil
}

// Flaw returns what is wrong with the certificate that signs, or nil. It is for an
// issuer that [Issuer.Signs] with one.
func (ca *Issuer) Flaw() *plan.Flaw { return ca.ring.Active.WhyNot() }
