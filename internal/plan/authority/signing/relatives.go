package signing

import (
	"crypto/x509"
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/managed"
)

// Relatives are the authorities that one takes its roots from: those that signed
// its generations or are to sign its next, and those that it trusts.
type Relatives struct {
	authority *v1.CertificateAuthority
	// issuers is by the text that a generation has for each.
	issuers map[string]*Issuer
	sources []RootSource
}

// IssuerOf returns nil if no authority signed g, or if none is left above it.
func (r Relatives) IssuerOf(g *keyring.Generation) *Issuer { return r.issuers[g.Issuer] }

func (r Relatives) wantedIssuer() string {
	return hierarchy.IssuerText(r.authority.Namespace, r.authority.Spec.IssuerRef)
}

// namedIssuers returns those that the spec and the status name.
func (r Relatives) namedIssuers() []string {
	status := &r.authority.Status
	return append([]string{r.wantedIssuer(), status.Issuer}, status.FormerIssuers...)
}

// Refresh returns a keyring with what its relatives now trust, and with the flaws
// that they see in its chains. This is how ca.crt flows down the hierarchy.
func (r Relatives) Refresh(ring keyring.Keyring) keyring.Keyring {
	ring = ring.Clone()
	for _, g := range ring.Generations() {
		r.followRename(g)
	}
	for _, g := range ring.Generations() {
		isRetiring := slices.Contains(ring.Retiring, g)
		if isRetiring && r.SaysStolen(ring, plan.KeyID(g.Root().PublicKey)) {
			g.RootRetired = true
			continue
		}
		parent := r.IssuerOf(g)
		if parent == nil {
			// What an issuer that is gone passed on may be another's, and retire.
			g.Inherit(slices.DeleteFunc(slices.Clone(g.InheritedRoots()), r.haveRetired))
			continue
		}
		if g.Flaw == nil {
			g.Flaw = parent.FlawOf(g.Chain())
		}
		// A root that the issuer never knew stays for as long as a generation needs it.
		if !HasLeftIssuer(ring, g) {
			g.RootRetired = parent.HasRetired(g.Root()) || g.RootRetired && !parent.trusts(g.Root())
		}
		if !isRetiring {
			hasRetired := func(root *x509.Certificate) bool { return parent.HasRetired(root) || r.haveRetired(root) }
			g.Inherit(parent.rootsFor(g.InheritedRoots(), hasRetired))
		}
	}
	return r.refreshAdditional(ring)
}

// followRename finds a generation's signer under the name that the spec has for it
// or, if the Secret was restored to before the rename, the status.
func (r Relatives) followRename(g *keyring.Generation) {
	for _, text := range r.namedIssuers() {
		named, recorded := r.issuers[text], r.IssuerOf(g)
		if named == nil || named == recorded || len(g.Chain()) < 2 {
			continue
		}
		signer := plan.KeyID(g.Chain()[1].PublicKey)
		if named.knows(signer) && (recorded == nil || !recorded.knows(signer)) {
			g.Issuer = text
			g.Above = named.Above(r.authority.Namespace)
		}
	}
}

// HasLeftIssuer reports whether g is retiring, and the authority has signed under
// another issuer than g's. That one retires its roots without waiting for us.
func HasLeftIssuer(ring keyring.Keyring, g *keyring.Generation) bool {
	signedElsewhere := func(other *keyring.Generation) bool { return other != ring.Next && other.Issuer != g.Issuer }
	return slices.Contains(ring.Retiring, g) && slices.ContainsFunc(ring.Generations(), signedElsewhere)
}

// anyAbove tests each issuer, and each authority above one.
func (r Relatives) anyAbove(test func(*Issuer) bool) bool {
	for _, parent := range r.issuers {
		if parent.anyInLine(test) {
			return true
		}
	}
	return false
}

func (r Relatives) issuersHaveRetired(root *x509.Certificate) bool {
	return r.anyAbove(func(ca *Issuer) bool { return ca.ring.HasRetired(plan.KeyID(root.PublicKey)) })
}

// haveRetired also asks the authorities that are trusted.
func (r Relatives) haveRetired(root *x509.Certificate) bool {
	return r.issuersHaveRetired(root) || r.sourcesHaveRetired(root)
}

func (r Relatives) sourcesHaveRetired(root *x509.Certificate) bool {
	return slices.ContainsFunc(r.sources, func(source RootSource) bool {
		return source.Authority.anyInLine(func(ca *Issuer) bool { return ca.ring.HasRetired(plan.KeyID(root.PublicKey)) })
	})
}

// SaysStolen asks the authority, its issuers, and those that any of them trusts.
func (r Relatives) SaysStolen(ring keyring.Keyring, keyID string) bool {
	return r.saysStolenItself(ring, keyID) || r.anyAbove(func(ca *Issuer) bool { return ca.relatives.saysStolenItself(ca.ring, keyID) })
}

// saysStolenItself believes a trusted authority only about keys of its own line.
func (r Relatives) saysStolenItself(ring keyring.Keyring, keyID string) bool {
	listed := r.authority != nil && managed.CompromisedKeys(r.authority.Spec.CompromisedKeys).Has(keyID)
	return listed || ring.RetiredKeys.IsStolen(keyID) || slices.ContainsFunc(r.sources, func(source RootSource) bool {
		return source.Authority.anyInLine(func(ca *Issuer) bool { return ca.ring.RetiredKeys.IsStolen(keyID) })
	})
}
