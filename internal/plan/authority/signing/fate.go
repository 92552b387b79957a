package signing

import (
	"crypto/x509"
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
)

// A fate is how finally a root has gone out of use. Each value includes the ones before it.
type fate int

const (
	// inUse means that no authority has anything against the root.
	inUse fate = iota
	// withdrawn means that the root has left the ca.crt of this authority, or of one above it.
	withdrawn
	// retiredByPeer means that the root's key has retired in a hierarchy that one of those
	// authorities trusts.
	retiredByPeer
	// retired means that this authority, or one above it, has retired the root's key.
	retired
	// stolen means that any of them knows the root's key as stolen.
	stolen
)

// fateOf is the one answer to whether a root is retired or stolen. It asks the authority,
// whose keyring is given, the authorities above it, and the hierarchies that those trust.
func (r Relatives) fateOf(ring keyring.Keyring, root *x509.Certificate) fate {
	keyID, fingerprint := plan.KeyID(root.PublicKey), cert.Fingerprint(root)
	worst := ownFate(r.authority, ring, r.sources, keyID, fingerprint)
	for _, ca := range r.above {
		worst = max(worst, ownFate(ca.authority, ca.ring, ca.relatives.sources, keyID, fingerprint))
	}
	return worst
}

// ownFate asks one authority, and the hierarchies that it trusts. A trusted hierarchy is
// believed only about its own keys, so its spec.compromisedKeys does not count.
func ownFate(authority *v1.CertificateAuthority, ring keyring.Keyring, sources []RootSource, keyID, fingerprint string) fate {
	worst := inUse
	switch {
	case ring.RetiredKeys.IsStolen(keyID), managed.CompromisedKeys(authority.Spec.CompromisedKeys).Has(keyID):
		return stolen
	case ring.HasRetired(keyID):
		worst = retired
	case slices.Contains(ring.RetiredRoots, fingerprint):
		worst = withdrawn
	}
	for _, source := range sources {
		for _, peer := range (Origin{nearest: source.Authority}).line {
			if peer.ring.RetiredKeys.IsStolen(keyID) {
				return stolen
			}
			if peer.ring.HasRetired(keyID) {
				worst = max(worst, retiredByPeer)
			}
		}
	}
	return worst
}

// IsStolen reports whether a root's key is known as stolen.
func (r Relatives) IsStolen(ring keyring.Keyring, root *x509.Certificate) bool {
	return r.fateOf(ring, root) == stolen
}

// HasDropped reports whether the authorities that answer for a certificate are done with a root.
func (o Origin) HasDropped(root *x509.Certificate) bool {
	ca := o.nearest
	return ca != nil && !ca.trusts(root) && ca.relatives.fateOf(ca.ring, root) >= withdrawn
}
