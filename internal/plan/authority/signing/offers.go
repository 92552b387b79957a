package signing

import (
	"slices"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
)

// Offers returns the roots and the chain that each authority which a dependant follows has for it
// now.
func Offers(env Env, node hierarchy.Node) dependants.Offers {
	var offers dependants.Offers
	f := newFinder(env)
	for _, name := range slices.Concat(node.Issuers, node.Trusts) {
		switch ca := f.issuer(name); {
		case ca == nil:
		case slices.Contains(node.Issuers, name):
			offers.Offered = append(offers.Offered, dependants.Offer{From: name, Trust: ca.trust})
		default:
			offers.Offered = append(offers.Offered, dependants.Offer{From: name, Trust: dependants.Trust{Roots: ca.OwnRoots()}})
		}
	}
	if node.IsAuthority() && f.issuer(node.Name) != nil {
		offers.Passed = f.issuer(node.Name).trust.Roots
	}
	return offers
}
