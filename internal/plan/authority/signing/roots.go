package signing

import (
	"crypto/x509"
	"slices"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/pkg/cert"
)

// This file is what an issuer from [Lookup] says of roots.

// BundleFor returns the ca.crt, and its fingerprints, for a dependant that now has
// some. That matters only if the authority's Secret cannot be used.
func (ca *Issuer) BundleFor(held []byte) ([]byte, []string) {
	if ca.HasCertificate() {
		return ca.bundle, ca.trust.Roots
	}
	before, _ := cert.ParseAll(held) // What is damaged is lost.
	roots := ca.rootsFor(before, ca.HasRetired)
	if slices.Equal(roots, before) {
		return held, dependants.Fingerprints(roots)
	}
	return cert.PEM(roots...), dependants.Fingerprints(roots)
}

// rootsFor is [Issuer.BundleFor]. It never leaves a dependant with no root at all,
// which some clients would take for leave to use the system's. A dependant may know
// of more retired roots than the authority does.
func (ca *Issuer) rootsFor(held []*x509.Certificate, hasRetired func(*x509.Certificate) bool) []*x509.Certificate {
	if ca.HasCertificate() {
		return ca.roots
	}
	roots := union(slices.DeleteFunc(slices.Clone(held), hasRetired), ca.roots)
	if len(roots) == 0 {
		return held
	}
	return roots
}

// passingRoots returns what gets past an authority whose Secret cannot be used.
func (ca *Issuer) passingRoots() []*x509.Certificate {
	roots := ca.shownRoot
	if ca.parent != nil {
		roots = ca.parent.roots
	}
	for _, source := range ca.relatives.sources {
		if source.Authority != nil {
			offered := source.Authority.ownRootsFor(nil)
			roots = union(roots, slices.DeleteFunc(offered, func(root *x509.Certificate) bool { return ca.relatives.Refuses(ca.ring, source, root) }))
		}
	}
	return roots
}

// OwnRoots returns the fingerprints of the roots that the authority signs under,
// has signed under or is about to. No additional root is among them.
func (ca *Issuer) OwnRoots() []string { return dependants.Fingerprints(ca.ownRootsFor(nil)) }

// ownRootsFor keeps those that someone holds, as far as it cannot speak for them.
func (ca *Issuer) ownRootsFor(held []*x509.Certificate) []*x509.Certificate {
	var roots []*x509.Certificate
	keepsHeld := false
	seen := map[*Issuer]bool{}
	for queue := []*Issuer{ca}; len(queue) > 0; queue = queue[1:] {
		current := queue[0]
		if current == nil || seen[current] {
			continue
		}
		seen[current] = true
		queue = append(queue, current.parent)
		roots = append(roots, current.shownRoot...)
		keepsHeld = keepsHeld || !current.HasCertificate() || current.parent == nil && current.hasIssuer()
		for _, g := range current.ring.Generations() {
			// A flawed one needs no root, and may not have heard that its own was stolen.
			if g.WhyNot() == nil {
				roots = append(roots, g.Root())
			}
		}
		if next := current.ring.Next; next != nil {
			queue = append(queue, current.relatives.IssuerOf(next))
		}
	}
	if keepsHeld {
		roots = append(roots, slices.DeleteFunc(slices.Clone(held), ca.HasRetired)...)
	}
	return keyring.SortRoots(roots)
}

func (ca *Issuer) hasIssuer() bool {
	_, ok := hierarchy.ParseIssuer(ca.name.Namespace, ca.ring.Active.Issuer)
	return ok
}

// HasRetired reports whether the authority, or one above it, is done with a root.
func (ca *Issuer) HasRetired(root *x509.Certificate) bool {
	if ca.trusts(root) {
		return false
	}
	fingerprint, id := cert.Fingerprint(root), plan.KeyID(root.PublicKey)
	return ca.anyInLine(func(above *Issuer) bool {
		byItself := above.ring.HasRetired(id) || slices.Contains(above.ring.RetiredRoots, fingerprint) || above.relatives.saysStolenItself(above.ring, id)
		return byItself || above.relatives.sourcesHaveRetired(root) || above.retiredInMidMove(root)
	})
}

// retiredInMidMove is for an authority whose Secret cannot be used. Those below it
// may still have roots of the issuers that it was leaving, or about to join.
func (ca *Issuer) retiredInMidMove(root *x509.Certificate) bool {
	if ca.HasCertificate() {
		return false
	}
	return ca.relatives.issuersHaveRetired(root) || ca.Exists() && slices.ContainsFunc(ca.authority.Status.FormerIssuers, func(text string) bool {
		former := ca.relatives.issuers[text]
		return former != nil && former.HasRetired(root)
	})
}

func (ca *Issuer) trusts(root *x509.Certificate) bool {
	return slices.ContainsFunc(ca.roots, root.Equal)
}

// anyInLine tests the authority, which may be nil, and each one above it.
func (ca *Issuer) anyInLine(test func(*Issuer) bool) bool {
	for ; ca != nil; ca = ca.parent {
		if test(ca) {
			return true
		}
	}
	return false
}

// union keeps the order of the first list, which it does not change.
func union(roots, more []*x509.Certificate) []*x509.Certificate {
	roots = slices.Clip(roots)
	for _, root := range more {
		if !slices.ContainsFunc(roots, root.Equal) {
			roots = append(roots, root)
		}
	}
	return roots
}
