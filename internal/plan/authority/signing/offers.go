package signing

import (
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
)

// This file is what the count of dependants needs to know of authorities.

// Offers returns what there is for a dependant.
func Offers(env Env, node hierarchy.Node) (dependants.Offers, error) {
	var offers dependants.Offers
	f := newFinder(env)
	for _, name := range slices.Concat(node.Issuers, node.Trusts) {
		ca, err := f.issuer(name)
		switch {
		case err != nil:
			return offers, err
		case ca == nil:
		case slices.Contains(node.Issuers, name):
			offers.Offered = append(offers.Offered, dependants.Offer{From: name, Trust: ca.trust})
		default:
			offers.Offered = append(offers.Offered, dependants.Offer{From: name, Trust: dependants.Trust{Roots: ca.OwnRoots()}})
		}
	}
	if node.Kind != v1.KindCertificateAuthority {
		return offers, nil
	}
	self, err := f.issuer(node.Name)
	if self != nil {
		offers.Passed = self.trust.Roots
	}
	return offers, err
}

// Concerns reports whether a rotation of an authority may wait for a node. It is
// the test of a [dependants.Lister].
func Concerns(env Env, authority types.NamespacedName, node hierarchy.Node) (bool, error) {
	if node.Unplaced || slices.Contains(node.Issuers, authority) || slices.Contains(node.Former, authority) {
		return true, nil
	}
	if !slices.Contains(node.Trusts, authority) {
		return false, nil
	}
	ca, err := env.Issuer(authority)
	if ca == nil {
		return false, err
	}
	return ca.Admits(node.Name.Namespace, env)
}
