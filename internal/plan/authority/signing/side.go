package signing

import (
	"crypto/x509"
	"slices"
)

// A Side is where a dependant is before a move to another issuer, or after it.
type Side struct {
	// Origin has no authority if none of ours signed the dependant. Trusted then says
	// which roots its peers are taken to trust.
	Origin  Origin
	Trusted []*x509.Certificate
	Root    *x509.Certificate
}

// Side returns the side of whatever the authority signs now. It must have a certificate.
func (ca *Issuer) Side() Side { return Side{Origin: Origin{nearest: ca}, Root: ca.ring.Active.Root()} }

// Meets reports whether the workloads on two sides accept each other.
func (s Side) Meets(other Side) bool {
	if s.top() != nil && other.top() != nil && s.top().name == other.top().name {
		return true
	}
	return s.Root.Equal(other.Root) || s.trusts(other.Root) && other.trusts(s.Root)
}

func (s Side) trusts(root *x509.Certificate) bool {
	if s.top() == nil {
		return slices.ContainsFunc(s.Trusted, root.Equal)
	}
	return s.top().trusts(root)
}

// top returns the highest authority of the side, or nil.
func (s Side) top() (top *Issuer) {
	for _, ca := range s.Origin.line {
		top = ca
	}
	return top
}
