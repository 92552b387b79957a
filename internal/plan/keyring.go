package plan

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"slices"

	"certwright.io/certwright/pkg/revocation"
)

// remembered bounds the lists of what an authority or HMAC key once had. They
// are read by those who lag behind, and nobody lags by that many rotations.
const remembered = 32

// A keyring is all that an authority's Secret holds. Its exported fields are
// state.json, which is data and not an annotation because it must not be lost.
type keyring struct {
	Active   *generation   `json:"active,omitempty"`
	Next     *generation   `json:"next,omitempty"`
	Retiring []*generation `json:"retiring,omitempty"`
	// Pending is the key that awaits an external certificate.
	Pending *pending `json:"pending,omitempty"`
	// Rotate is the last value of the annotation that was acted on.
	Rotate      string   `json:"rotate,omitempty"`
	UsedSerials []string `json:"usedSerials,omitempty"`
	// FormerKeys tells a status that lags behind from a key that was lost.
	FormerKeys []string `json:"formerKeys,omitempty"`
	// Withdrawn tells the authorities below which roots were retired.
	Withdrawn []string `json:"withdrawn,omitempty"`

	revoked []revocation.Entry
	// data is the Secret's, and is edited in place.
	data map[string][]byte
	// loaded is every generation that the Secret held.
	loaded []*generation
	// strays are the key files whose content is not the key that belongs there.
	strays []string
	// rebuilt is set when there was no usable state.json.
	rebuilt bool
}

// generations lists the active one first, then the next, then the retiring.
func (r *keyring) generations() []*generation {
	return slices.DeleteFunc(slices.Concat([]*generation{r.Active, r.Next}, r.Retiring), func(g *generation) bool { return g == nil })
}

// keyID identifies the key that signs or, before there is one, that will.
func (r *keyring) keyID() string {
	switch {
	case r.Active != nil:
		return r.Active.keyID()
	case r.Pending != nil:
		return keyID(r.Pending.key.Public())
	}
	return ""
}

// knows reports whether the keyring has a key, or replaced it itself. A bare
// certificate does not count: ca.crt keeps that when a pair is swapped by hand.
func (r *keyring) knows(id string) bool {
	return id == r.keyID() || slices.Contains(r.FormerKeys, id) ||
		slices.ContainsFunc(r.generations(), func(g *generation) bool { return g.hasKey() && g.keyID() == id })
}

// holds reports whether c is the active certificate or the next.
func (r *keyring) holds(c *x509.Certificate) bool {
	return r.Active != nil && r.Active.certificate().Equal(c) || r.Next != nil && r.Next.certificate().Equal(c)
}

// lost reports whether the signing key is gone: the one that the Secret itself
// describes, or the one that the status knows, if it knows one.
func (r *keyring) lost(known string) bool {
	return r.Active != nil && !r.Active.hasKey() || known != "" && !r.knows(known)
}

// roots returns ca.crt. The order does not depend on which root signs, so that
// a change of phase rewrites no copy.
func (r *keyring) roots() []*x509.Certificate {
	var roots []*x509.Certificate
	for _, g := range r.generations() {
		roots = append(roots, g.inheritedRoots()...)
		if !g.Disowned {
			roots = append(roots, g.root())
		}
	}
	slices.SortFunc(roots, func(a, b *x509.Certificate) int {
		return cmp.Or(a.NotBefore.Compare(b.NotBefore), bytes.Compare(a.Raw, b.Raw))
	})
	return slices.CompactFunc(roots, (*x509.Certificate).Equal)
}

func (r *keyring) standing() Standing {
	return Standing{Roots: fingerprints(r.roots()), Chain: r.Active.fingerprints}
}

// remember appends a value to a list of the latest ones.
func remember(list []string, value string) []string {
	list = append(slices.DeleteFunc(list, func(v string) bool { return v == value }), value)
	return list[max(0, len(list)-remembered):]
}
