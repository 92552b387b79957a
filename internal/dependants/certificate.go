package dependants

import (
	"crypto/x509"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/pkg/cert"
)

// A Certificate is the Secret of a request or of an authority.
type Certificate struct {
	Trust
	// Empty is set if the Secret has no certificate, and so nothing to move.
	Empty bool
	// Rotating is set while an authority is in a wait of its own.
	Rotating bool
	// Stuck is set if the Secret's roots cannot be updated until someone steps in.
	Stuck bool
	// Behind is set if the certificate is not under its issuer's present certificate, or
	// does not verify.
	Behind bool
	// Retrying is set if the attempt met a passing problem, such as a key store that is away.
	Retrying bool
	// Replaced has the certificates of an authority whose overlap is running.
	Replaced []string
	// PodsSpent is how much of its timeout an authority's last rotation has used.
	PodsSpent time.Duration
	Offers
}

// Offers is what the authorities above a dependant had for it when an attempt began.
type Offers struct {
	// Offered has an entry for each authority that the dependant follows.
	Offered []Offer
	// Passed has the roots that get past an authority, even if it cannot be written.
	Passed []string
}

// An Offer is the roots and the chain that one authority had for its dependants.
type Offer struct {
	From types.NamespacedName
	Trust
}

// StillFor drops the offers of the authorities that a node has ceased to follow in the
// attempt, such as the authorities above a deleted issuer that has come back.
func (o Offers) StillFor(n hierarchy.Node) Offers {
	o.Offered = slices.DeleteFunc(slices.Clone(o.Offered), func(offer Offer) bool { return !slices.Contains(n.Follows(), offer.From) })
	return o
}

// Assess implements [Dependant].
func (c Certificate) Assess(goal Goal) Assessment {
	refused := slices.ContainsFunc(c.Offered, func(offer Offer) bool { return goal.MetBy(offer.Trust) })
	switch goal.Phase {
	case v1.Reissuing:
		refused = refused || c.Behind
	case v1.Retiring:
		refused = false // An issuer that never had a root seems to have dropped it all along.
	}
	return Assessment{
		Exempt:       c.Empty,
		Met:          goal.MetBy(c.Trust),
		PassesOn:     c.Stuck && goal.MetBy(Trust{Roots: c.Passed}),
		Rotating:     c.Rotating && goal.Phase != v1.Retiring,
		Stuck:        c.Stuck,
		RefusedOffer: refused && !c.Retrying,
		Objects:      1,
	}
}

// CertificateIn reads the tls.crt and ca.crt of a Secret for which no attempt
// can be made. It believes them, so the operator never uses it: there, a tenant
// can write anything to its own Secret.
func CertificateIn(certificatePEM, bundlePEM []byte) Certificate {
	own, err := cert.ParseAll(certificatePEM)
	if err != nil {
		return Certificate{Empty: true}
	}
	// What cannot be read is missing from the result, and so meets no goal.
	roots, _ := cert.ParseAll(bundlePEM)
	chain, _ := cert.Chain(own[0], slices.Concat(own, roots))
	return Certificate{Trust: Trust{Roots: Fingerprints(roots), Chain: Fingerprints(chain)}}
}

// Fingerprints names certificates as a [Goal] and a [Trust] do.
func Fingerprints(certificates []*x509.Certificate) []string {
	var all []string
	for _, c := range certificates {
		all = append(all, cert.Fingerprint(c))
	}
	return all
}
