package signing

import (
	"cmp"
	"crypto/x509"
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
)

// Relatives are the authorities that one authority takes its roots from: the issuers of its
// generations, the issuer that its spec names, the authorities above those issuers, and the
// authorities that it has trust links to.
type Relatives struct {
	authority *v1.CertificateAuthority
	origins   map[originKey]Origin
	// above has the nearest authority of every origin, and all that are above those, each once.
	above   []*Issuer
	sources []RootSource
}

// An originKey is a stored generation's issuer and fingerprint. The key without a
// fingerprint serves for a generation that this decision has put under that issuer.
type originKey struct{ issuer, fingerprint string }

func (r *Relatives) addAbove(nearest *Issuer) {
	if nearest == nil {
		return
	}
	for _, ca := range append([]*Issuer{nearest}, nearest.relatives.above...) {
		if !slices.Contains(r.above, ca) {
			r.above = append(r.above, ca)
		}
	}
}

// OriginOf returns the authorities that answer for one of the authority's generations.
func (r Relatives) OriginOf(g *keyring.Generation) Origin {
	for _, key := range []originKey{{g.Issuer, g.Fingerprint()}, {issuer: g.Issuer}} {
		if origin, found := r.origins[key]; found {
			return origin
		}
	}
	return Origin{namespace: r.authority.Namespace, names: []string{g.Issuer}}
}

// Refresh returns a keyring with the roots that its relatives now trust, and with the
// flaws that they see in its chains. This is how ca.crt flows down the hierarchy.
func (r Relatives) Refresh(ring keyring.Keyring) keyring.Keyring {
	ring = ring.Clone()
	wanted := hierarchy.IssuerText(r.authority.Namespace, r.authority.Spec.IssuerRef)
	for _, g := range ring.Generations() {
		// A new name for the same issuer is no move. Only the spec's name is stored, since
		// the issuer's key may merely have been found in another import of the same CA.
		if origin := r.OriginOf(g); origin.Text() == wanted && g.Issuer != wanted {
			g.Issuer, g.Above = wanted, origin.nearest.Above(r.authority.Namespace)
		}
	}
	for _, g := range ring.Generations() {
		origin, isRetiring := r.OriginOf(g), slices.Contains(ring.Retiring, g)
		if isRetiring && r.IsStolen(ring, g.Root()) {
			g.RootRetired = true
			continue
		}
		g.Flaw = cmp.Or(g.Flaw, origin.FlawOf(g.Chain(), g.SignerKeys()))
		// A root that the issuer never knew stays for as long as a generation needs it.
		if origin.nearest != nil && !HasLeftIssuer(ring, g) {
			g.RootRetired = origin.HasDropped(g.Root()) || g.RootRetired && !origin.nearest.trusts(g.Root())
		}
		// The roots that a deleted issuer passed on may be another's, and retire.
		isGone := func(root *x509.Certificate) bool {
			return origin.HasDropped(root) || r.fateOf(ring, root) >= retiredByPeer
		}
		if !isRetiring {
			g.Inherit(origin.rootsFor(g.InheritedRoots(), isGone))
		}
	}
	return r.refreshAdditional(ring)
}

// HasLeftIssuer reports whether g is retiring, and the authority has signed under
// another issuer than g's. That issuer retires its roots without waiting for the authority.
func HasLeftIssuer(ring keyring.Keyring, g *keyring.Generation) bool {
	signedElsewhere := func(other *keyring.Generation) bool { return other != ring.Next && other.Issuer != g.Issuer }
	return slices.Contains(ring.Retiring, g) && slices.ContainsFunc(ring.Generations(), signedElsewhere)
}
