// Package keyring is an authority's keys and certificates, and the format in
// which its Secret stores them. It decides nothing.
//
// It is the only package that reads an authority's private key, and Go lets
// nothing import it from outside internal/plan/authority.
package keyring

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"slices"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/pkg/revocation"
)

// A Keyring is all that an authority's Secret holds. Its JSON is state.json,
// which is data and not an annotation because it must not be lost. The JSON
// names are a stored format, and never change.
//
// It is passed and returned by value. A function that changes a generation or
// a list in place does so in a [Keyring.Clone], so that its caller's stays as it was.
type Keyring struct {
	// Active signs. Next is being published, and Retiring have been replaced.
	Active   *Generation   `json:"active,omitempty"`
	Next     *Generation   `json:"next,omitempty"`
	Retiring []*Generation `json:"retiring,omitempty"`
	// Pending is the key that awaits an external certificate.
	Pending *Pending `json:"pending,omitempty"`
	// Rotate is the last value of the annotation that was acted on.
	Rotate      string   `json:"rotate,omitempty"`
	UsedSerials []string `json:"usedSerials,omitempty"`
	// FormerKeys tells a status that lags behind from a key that was lost.
	FormerKeys []string `json:"formerKeys,omitempty"`
	// RetiredRoots tells the authorities below which roots have left ca.crt.
	RetiredRoots []string `json:"withdrawn,omitempty"`

	// Revoked is revoked.json.
	Revoked []revocation.Entry `json:"-"`
	// Rebuilt is set when there was no usable state.json.
	Rebuilt bool `json:"-"`

	// files is the Secret's data, with the CRLs and responders as they now are.
	files map[string][]byte
	// storedIDs are those of the generations that the Secret held.
	storedIDs []string
	// misplaced are the key files whose content is not the key that belongs there.
	misplaced []string
}

// Clone returns a keyring that can be changed without changing r.
func (r Keyring) Clone() Keyring {
	r.Active = r.Active.clone()
	r.Next = r.Next.clone()
	r.Retiring = slices.Clone(r.Retiring)
	for i, g := range r.Retiring {
		r.Retiring[i] = g.clone()
	}
	if r.Pending != nil {
		r.Pending = new(*r.Pending)
	}
	r.UsedSerials = slices.Clone(r.UsedSerials)
	r.FormerKeys = slices.Clone(r.FormerKeys)
	r.RetiredRoots = slices.Clone(r.RetiredRoots)
	r.Revoked = slices.Clone(r.Revoked)
	return r
}

// Generations lists the active one first, then the next, then the retiring.
func (r Keyring) Generations() []*Generation {
	all := slices.Concat([]*Generation{r.Active, r.Next}, r.Retiring)
	return slices.DeleteFunc(all, func(g *Generation) bool { return g == nil })
}

// Find returns the generation whose certificate has a fingerprint, or nil.
func (r Keyring) Find(fingerprint string) *Generation {
	for _, g := range r.Generations() {
		if g.Fingerprint() == fingerprint {
			return g
		}
	}
	return nil
}

// KeyID identifies the key that signs or, before there is one, that will. It is
// empty if there is neither.
func (r Keyring) KeyID() string {
	switch {
	case r.Active != nil:
		return r.Active.KeyID()
	case r.Pending != nil:
		return r.Pending.KeyID()
	}
	return ""
}

// Knows reports whether the keyring has a key, or replaced it itself. A bare
// certificate does not count: ca.crt keeps that when a pair is swapped by hand.
func (r Keyring) Knows(keyID string) bool {
	if keyID == r.KeyID() || slices.Contains(r.FormerKeys, keyID) {
		return true
	}
	return slices.ContainsFunc(r.Generations(), func(g *Generation) bool { return g.HasKey() && g.KeyID() == keyID })
}

// KeyLost reports whether the signing key is gone: the one that the Secret
// itself describes, or the one that the status names, if it names one.
func (r Keyring) KeyLost(statusKeyID string) bool {
	if r.Active != nil && !r.Active.HasKey() {
		return true
	}
	return statusKeyID != "" && !r.Knows(statusKeyID)
}

// Roots returns ca.crt. The order does not depend on which root signs, so that
// a change of phase rewrites no copy.
func (r Keyring) Roots() []*x509.Certificate {
	var roots []*x509.Certificate
	for _, g := range r.Generations() {
		roots = append(roots, g.InheritedRoots()...)
		if !g.RootRetired {
			roots = append(roots, g.Root())
		}
	}
	slices.SortFunc(roots, func(a, b *x509.Certificate) int {
		return cmp.Or(a.NotBefore.Compare(b.NotBefore), bytes.Compare(a.Raw, b.Raw))
	})
	return slices.CompactFunc(roots, (*x509.Certificate).Equal)
}

// Trust returns what a dependant that is up to date holds. There must be an
// active generation.
func (r Keyring) Trust() dependants.Trust {
	return dependants.Trust{Roots: dependants.Fingerprints(r.Roots()), Chain: r.Active.Fingerprints()}
}
