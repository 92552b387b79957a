package dependants

import (
	"slices"

	v1 "certwright.io/certwright/api/v1"
)

// TrustCopies are all the copies of one authority's ca.crt and ca.crl.
type TrustCopies struct {
	// Namespace is that of the copies' authority.
	Namespace string
	// Trust has, as its chain, every certificate that ca.crl accounts for.
	Trust
	// Empty is set if there is nothing to copy, or nowhere to copy it to.
	Empty bool
	// Copies is how many copies are wanted, and Unwritable how many of them were given up on.
	Copies, Unwritable int
}

// Assess implements [Dependant].
func (t TrustCopies) Assess(goal Goal) Assessment {
	hasCRL := slices.Contains(t.Chain, goal.Certificate)
	// Another namespace can arrange for its copies never to get the new CRL.
	needsCRL := goal.Certificate != "" && t.Namespace == goal.Authority.Namespace
	return Assessment{
		// A copy has no certificate to reissue.
		Exempt:  t.Empty || goal.Phase == v1.Reissuing,
		Met:     goal.MetBy(t.Trust) && (hasCRL || !needsCRL),
		Objects: t.Copies,
		Skipped: t.Unwritable,
	}
}
