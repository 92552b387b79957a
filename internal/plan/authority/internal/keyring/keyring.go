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
	"time"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/podwait"
	"certwright.io/certwright/pkg/revocation"
)

// A Keyring is all that an authority's Secret holds. Its JSON is state.json,
// which is data and not an annotation because it must not be lost. The JSON
// names are a stored format, and never change.
//
// It is passed and returned by value. As append does with a slice, a function may change
// the keyring that it is given, so its caller goes on with the result.
// [Open] gives each decision generations of its own.
type Keyring struct {
	// Active signs. Next is being published, and Retiring have been replaced.
	Active   *Generation   `json:"active,omitempty"`
	Next     *Generation   `json:"next,omitempty"`
	Retiring []*Generation `json:"retiring,omitempty"`
	// Pending is the key that awaits an external certificate.
	Pending *Pending `json:"pending,omitempty"`
	managed.Rotations
	UsedSerials []string `json:"usedSerials,omitempty"`
	// FormerKeys tells a status that lags behind from a key that was lost.
	FormerKeys []string `json:"formerKeys,omitempty"`
	// RetiredRoots tells the authorities below which roots have left ca.crt.
	RetiredRoots []string `json:"withdrawn,omitempty"`
	// RetiredKeys have left for good, but for a stolen active key that nothing has replaced.
	RetiredKeys managed.RetiredKeys `json:"retiredKeys,omitempty"`
	// Additional has the last good roots of each entry of spec.additionalRoots.
	Additional []AdditionalRoots `json:"additionalRoots,omitempty"`
	// LastCRLs are for the certificates that have left, and whose addresses still answer.
	LastCRLs []LastCRL `json:"lastCRLs,omitempty"`
	// PodsLeftBehind is set while there are pods from before that time, which a
	// rotation has gone on without.
	PodsLeftBehind time.Time `json:"podsLeftBehind,omitzero"`
	// Emergency is set until the dependants are rid of stolen keys, and Unrevoked has
	// the stolen keys' certificates that their issuers have yet to revoke.
	Emergency *Emergency    `json:"emergency,omitempty"`
	Unrevoked []*Generation `json:"unrevoked,omitempty"`

	// Revoked is revoked.json.
	Revoked []revocation.Entry `json:"-"`
	// Rebuilt is set when there was no usable state.json.
	Rebuilt bool `json:"-"`

	// files is the Secret's data, with the CRLs and responders as they now are.
	files map[string][]byte
	// stored is the keyring as it was loaded.
	stored *Keyring
	// misplaced are the key files whose content is not the key that belongs there,
	// or is one that the status knows nothing of.
	misplaced []string
	// lacksPresentKey is set if the key that the status names is not here.
	lacksPresentKey bool
}

// An Emergency is the replacement of stolen keys, from when they have left the keyring.
type Emergency struct {
	// Roots has the fingerprints of the stolen roots.
	Roots []string `json:"roots,omitempty"`
	// Unsaved is as in a [Generation].
	Unsaved bool `json:"-"`
}

// AsStored returns the keyring as its Secret has it.
func (r Keyring) AsStored() Keyring { return *r.stored }

// Clone returns a keyring whose generations can be changed without changing r.
func (r Keyring) Clone() Keyring {
	r.Active = r.Active.clone()
	r.Next = r.Next.clone()
	r.Retiring = slices.Clone(r.Retiring)
	for i, g := range r.Retiring {
		r.Retiring[i] = g.clone()
	}
	return r
}

// Generations lists the active generation first, then the next, and then the retiring generations.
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

// KeyIDs identifies every key that has a certificate here, or awaits one.
func (r Keyring) KeyIDs() []string {
	var ids []string
	for _, g := range r.Generations() {
		ids = append(ids, g.KeyID())
	}
	if r.Pending != nil {
		ids = append(ids, r.Pending.KeyID())
	}
	return ids
}

// HasRetired reports whether a key is not to be relied on any more. Being among
// the former keys is not enough, since a key can be certified anew.
func (r Keyring) HasRetired(keyID string) bool {
	return r.RetiredKeys.Has(keyID) || slices.Contains(r.FormerKeys, keyID) && !slices.Contains(r.KeyIDs(), keyID)
}

// Knows reports whether the keyring has a key, or replaced it itself. A bare
// certificate does not count: ca.crt keeps that when a pair is swapped by hand.
func (r Keyring) Knows(keyID string) bool {
	if keyID == r.KeyID() || slices.Contains(r.FormerKeys, keyID) || r.Pending != nil && r.Pending.KeyID() == keyID {
		return true
	}
	return slices.ContainsFunc(r.Generations(), func(g *Generation) bool { return g.HasKey() && g.KeyID() == keyID })
}

// KeyLost reports whether the Secret lacks the key of its own active generation, or the key that
// the status names.
func (r Keyring) KeyLost() bool { return r.lacksPresentKey || r.Active != nil && !r.Active.HasKey() }

// WithActive returns the keyring in which g, one of its generations, is active. The generation
// that was active is retiring.
func (r Keyring) WithActive(g *Generation) Keyring {
	g.NewRoot = false
	g.Pods = podwait.Budget{}
	g.Published, g.WaitingElsewhere, g.Moved = time.Time{}, time.Time{}, time.Time{}
	if r.Next == g {
		r.Next = nil
	}
	r = r.WithoutActive()
	// A certificate that comes back, as an import can, is no longer retiring.
	r.Retiring = slices.DeleteFunc(r.Retiring, func(other *Generation) bool { return other.ChainPEM == g.ChainPEM })
	r.Active = g
	return r
}

// WithoutActive returns the keyring in which the active generation is retiring.
func (r Keyring) WithoutActive() Keyring {
	old := r.Active
	old.Inherit(nil)
	old.Unsaved = true
	r.Retiring = append(slices.Clip(r.Retiring), old)
	r.FormerKeys = managed.Remember(r.FormerKeys, old.KeyID())
	r.Active = nil
	return r
}

// PodsSpent is how much of the timeout the latest rotation has used, up to its last phase.
func (r Keyring) PodsSpent() time.Duration {
	if len(r.Retiring) == 0 {
		return 0
	}
	return r.Retiring[len(r.Retiring)-1].Pods.Spent
}

// Roots returns ca.crt. The root that signs is first, for what reads only one.
func (r Keyring) Roots() []*x509.Certificate {
	var roots []*x509.Certificate
	for _, g := range r.Generations() {
		roots = append(roots, g.InheritedRoots()...)
		if !g.RootRetired {
			roots = append(roots, g.Root())
		}
	}
	for _, additional := range r.Additional {
		roots = append(roots, additional.roots...)
	}
	roots = SortRoots(roots)
	if r.Active == nil {
		return roots
	}
	if i := slices.IndexFunc(roots, r.Active.Root().Equal); i > 0 {
		return slices.Concat(roots[i:i+1], roots[:i], roots[i+1:])
	}
	return roots
}

// SortRoots leaves each root once, the oldest first.
func SortRoots(roots []*x509.Certificate) []*x509.Certificate {
	slices.SortFunc(roots, func(a, b *x509.Certificate) int {
		return cmp.Or(a.NotBefore.Compare(b.NotBefore), bytes.Compare(a.Raw, b.Raw))
	})
	return slices.CompactFunc(roots, (*x509.Certificate).Equal)
}

// Trust returns the roots and the chain that a dependant holds once it is up to date. There must
// be an active generation.
func (r Keyring) Trust() dependants.Trust {
	return dependants.Trust{Roots: dependants.Fingerprints(r.Roots()), Chain: r.Active.Fingerprints()}
}
