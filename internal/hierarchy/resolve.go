package hierarchy

import (
	"cmp"
	"slices"

	"k8s.io/apimachinery/pkg/types"
)

// A Directory knows the authorities' keys. It must answer from the authorities' own state.
type Directory interface {
	// Has reports whether there is an authority of that name.
	Has(authority types.NamespacedName) bool
	// Knows reports whether a key is, or was, an authority's.
	Knows(authority types.NamespacedName, keyID string) bool
	// In returns the authorities of a namespace.
	In(namespace string) []types.NamespacedName
}

// A Lineage is what an object remembers of the authorities above one of its certificates.
// Names are texts as [NameText] makes them.
type Lineage struct {
	// Namespace is the object's.
	Namespace string
	// Names has the issuer, and then each authority above it, as they were once named.
	Names []string
	// Keys identifies the key that signed each certificate of the chain, as far as the
	// chain is known. So Keys[i] belongs to Names[i].
	Keys []string
	// Hints are the issuers that the object's spec and status name now.
	Hints []string
}

// maxLineage bounds the work that a forged Secret can cause.
const maxLineage = 16

// Resolve finds the nearest authority of a lineage that still exists. It returns the names
// with that authority's present name in its place, and that place. The place is 0 for the
// issuer itself, and -1 if the whole lineage is gone or is not of authorities.
func Resolve(d Directory, l Lineage) (names []string, nearest int) {
	names = slices.Clone(l.Names[:min(len(l.Names), maxLineage)])
	for i, text := range names {
		if i < len(l.Keys) {
			if holder, found := findKey(d, l.Keys[i], named(l.Namespace, append([]string{text}, l.Hints...)...)); found {
				names[i] = NameText(l.Namespace, holder)
				return names, i
			}
		}
		// An authority that has lost its Secret and its status knows no key, and has only its name.
		if name, isAuthority := ParseIssuer(l.Namespace, text); isAuthority && d.Has(name) {
			return names, i
		}
	}
	return names, -1
}

// findKey returns the authority that has or had a key: the first such among some likely
// ones, or else any in their namespaces. It looks no further, because whoever may write a
// namespace's Secrets can make an authority there claim any key.
func findKey(d Directory, keyID string, likely []types.NamespacedName) (types.NamespacedName, bool) {
	knows := func(name types.NamespacedName) bool { return d.Knows(name, keyID) }
	if i := slices.IndexFunc(likely, knows); i >= 0 {
		return likely[i], true
	}
	for _, name := range likely {
		others := slices.SortedFunc(slices.Values(d.In(name.Namespace)), func(a, b types.NamespacedName) int { return cmp.Compare(a.Name, b.Name) })
		if i := slices.IndexFunc(others, knows); i >= 0 {
			return others[i], true
		}
	}
	return types.NamespacedName{}, false
}
