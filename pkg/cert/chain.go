package cert

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"slices"

	"certwright.io/certwright/internal/signature"
)

// maxSignatureChecks bounds the search in a pool crafted to share one subject.
const maxSignatureChecks = 256

// IssuedBy reports whether c names parent as its issuer, byte for byte, and
// carries its signature. It judges nothing else: not dates, not constraints,
// not the strength of the hash.
func IssuedBy(c, parent *x509.Certificate) bool {
	return bytes.Equal(c.RawIssuer, parent.RawSubject) && signature.Verify(c.Raw, parent.PublicKey) == nil
}

// IsRoot reports whether c is self-signed.
func IsRoot(c *x509.Certificate) bool { return IssuedBy(c, c) }

// Chain returns the path from leaf to a root, leaf first, through a pool in any
// order and with any repeats or strangers. Of several parents that lead to a
// root it takes the one that expires last. Links are judged by [IssuedBy].
//
// If no path ends in a root, Chain returns the longest that it found, and an
// error that names the missing issuer.
func Chain(leaf *x509.Certificate, pool []*x509.Certificate) ([]*x509.Certificate, error) {
	s := search{pool: slices.Clone(pool), visited: map[string]bool{string(leaf.Raw): true}}
	slices.SortStableFunc(s.pool, func(a, b *x509.Certificate) int { return b.NotAfter.Compare(a.NotAfter) })

	path, complete := s.from(leaf)
	if complete {
		return path, nil
	}
	if s.checks >= maxSignatureChecks {
		return path, fmt.Errorf("no root was reached within %d signature checks; supply only the certificates of the chain", maxSignatureChecks)
	}
	last := path[len(path)-1]
	for _, c := range pool {
		if bytes.Equal(c.RawSubject, last.RawIssuer) && !IssuedBy(last, c) {
			return path, fmt.Errorf("the chain lacks %q, the issuer of %q: a certificate of that name is there, but its key did not sign it; add the one that did",
				Issuer(last), Subject(last))
		}
	}
	return path, fmt.Errorf("the chain lacks %q, the issuer of %q; add every certificate up to and including the root", Issuer(last), Subject(last))
}

// A search goes depth first and enters no certificate twice, so authorities
// that have cross-signed each other do not trap it.
type search struct {
	pool    []*x509.Certificate
	visited map[string]bool
	checks  int
}

func (s *search) from(c *x509.Certificate) (path []*x509.Certificate, complete bool) {
	if IsRoot(c) {
		return []*x509.Certificate{c}, true
	}
	var best []*x509.Certificate
	for _, parent := range s.pool {
		if !bytes.Equal(c.RawIssuer, parent.RawSubject) || s.visited[string(parent.Raw)] {
			continue
		}
		if s.checks++; s.checks > maxSignatureChecks {
			break
		}
		if !IssuedBy(c, parent) {
			continue
		}
		s.visited[string(parent.Raw)] = true
		if path, complete = s.from(parent); complete {
			best = path
			break
		}
		if len(path) > len(best) {
			best = path
		}
	}
	return append([]*x509.Certificate{c}, best...), complete
}
