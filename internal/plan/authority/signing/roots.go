package signing

import (
	"crypto/x509"
	"slices"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/pkg/cert"
)

// This file says which roots an authority from [Lookup] passes on.

// BundleFor returns the ca.crt, and its fingerprints, for a dependant that now holds some
// ca.crt. What it holds matters only if its issuer is gone, or cannot use its Secret.
func (o Origin) BundleFor(held []byte) ([]byte, []string) {
	if ca := o.Issuer(); ca != nil && ca.HasCertificate() {
		return ca.bundle, ca.trust.Roots
	}
	before, _ := cert.ParseAll(held) // A damaged ca.crt has nothing to keep.
	roots := o.rootsFor(before, o.HasDropped)
	if slices.Equal(roots, before) {
		return held, dependants.Fingerprints(roots)
	}
	return cert.PEM(roots...), dependants.Fingerprints(roots)
}

// rootsFor is [Origin.BundleFor] with a test for the held roots that must go. While any
// authority answers for the dependant, it is never left with no root at all, which some
// clients would take for leave to use the system's roots.
func (o Origin) rootsFor(held []*x509.Certificate, isGone func(*x509.Certificate) bool) []*x509.Certificate {
	if ca := o.Issuer(); ca != nil && ca.HasCertificate() {
		return ca.roots
	}
	roots := slices.DeleteFunc(slices.Clone(held), isGone)
	switch {
	case o.nearest == nil:
		return roots
	case len(roots)+len(o.nearest.roots) == 0:
		return held
	}
	return union(roots, o.nearest.roots)
}

// passingRoots returns the roots that get past an authority whose Secret cannot be used.
func (ca *Issuer) passingRoots() []*x509.Certificate {
	roots := ca.shownRoot
	if above := ca.origin.nearest; above != nil {
		roots = above.roots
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

// ownRootsFor returns the roots of [Issuer.OwnRoots]. If some authority of the hierarchy is gone
// or cannot use its Secret, they may be incomplete, and so the held roots stay unless dropped.
func (ca *Issuer) ownRootsFor(held []*x509.Certificate) []*x509.Certificate {
	var roots []*x509.Certificate
	isIncomplete := false
	for _, current := range ca.withAbove(func(ring keyring.Keyring) []*keyring.Generation { return []*keyring.Generation{ring.Next} }) {
		roots = append(roots, current.shownRoot...)
		isIncomplete = isIncomplete || !current.HasCertificate() || current.origin.IsGone()
		for _, g := range current.ring.Generations() {
			// A flawed generation needs no root, and may not have heard that its own was stolen.
			if g.WhyNot() == nil {
				roots = append(roots, g.Root())
			}
		}
	}
	if isIncomplete {
		roots = append(roots, slices.DeleteFunc(slices.Clone(held), Origin{nearest: ca}.HasDropped)...)
	}
	return keyring.SortRoots(roots)
}

// withAbove returns the authority and those above it, each once. It follows the origin of each
// authority's present certificate, and of the other generations that also picks, which may be nil.
func (ca *Issuer) withAbove(also func(keyring.Keyring) []*keyring.Generation) []*Issuer {
	all := []*Issuer{ca}
	add := func(o Origin) {
		if o.nearest != nil && !slices.ContainsFunc(all, func(other *Issuer) bool { return other.name == o.nearest.name }) {
			all = append(all, o.nearest)
		}
	}
	for i := 0; i < len(all); i++ {
		add(all[i].origin)
		for _, g := range also(all[i].ring) {
			if g != nil {
				add(all[i].relatives.OriginOf(g))
			}
		}
	}
	return all
}

func (ca *Issuer) trusts(root *x509.Certificate) bool {
	return slices.ContainsFunc(ca.roots, root.Equal)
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
