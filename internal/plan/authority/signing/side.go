package signing

import (
	"crypto/x509"
	"slices"
)

// A Side is where a dependant is before a move, or after it.
type Side struct {
	// Issuer is nil if no authority of ours signed it, and Trusted then says what
	// its peers are taken to trust.
	Issuer  *Issuer
	Trusted []*x509.Certificate
	Root    *x509.Certificate
}

// Side returns that of what the authority signs now. It must have a certificate.
func (ca *Issuer) Side() Side { return Side{Issuer: ca, Root: ca.ring.Active.Root()} }

// Meets reports whether the workloads on two sides accept each other.
func (s Side) Meets(other Side) bool {
	if s.Issuer != nil && other.Issuer != nil && s.Issuer.top().name == other.Issuer.top().name {
		return true
	}
	return s.Root.Equal(other.Root) || s.trusts(other.Root) && other.trusts(s.Root)
}

func (s Side) trusts(root *x509.Certificate) bool {
	if s.Issuer == nil {
		return slices.ContainsFunc(s.Trusted, root.Equal)
	}
	return s.Issuer.top().trusts(root)
}

func (ca *Issuer) top() *Issuer {
	for ca.parent != nil {
		ca = ca.parent
	}
	return ca
}
