package cert

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"slices"

	"certwright.io/certwright/internal/encoding/signature"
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
// order and with any repeats or unrelated certificates. Of several parents that
// lead to a root it takes the one that expires last. Links are judged by
// [IssuedBy].
//
// If no path ends in a root, Chain returns the longest that it found, and an
// error that names the missing issuer.
func Chain(leaf *x509.Certificate, pool []*x509.Certificate) ([]*x509.Certificate, error) {
	s := search{pool: slices.Clone(pool), visited: map[string]bool{}}
	slices.SortStableFunc(s.pool, func(a, b *x509.Certificate) int { return b.NotAfter.Compare(a.NotAfter) })

	path, complete := s.extend([]*x509.Certificate{leaf})
	if complete {
		return path, nil
	}
	if s.checks > maxSignatureChecks {
		return path, fmt.Errorf("no root was reached within %d signature checks; supply only the certificates of the chain", maxSignatureChecks)
	}
	last := path[len(path)-1]
	remedy := "add every certificate up to and including the root"
	namesake := slices.IndexFunc(pool, func(c *x509.Certificate) bool { return bytes.Equal(c.RawSubject, last.RawIssuer) })
	if namesake >= 0 && !IssuedBy(last, pool[namesake]) {
		remedy = "a certificate of that name is there, but its key did not sign it, so add the one that did"
	}
	if _, err := signature.AlgorithmOf(last.Raw); err != nil && namesake >= 0 {
		return path, fmt.Errorf("%q cannot be checked: %w", Subject(last), err)
	}
	return path, fmt.Errorf("the chain lacks %q, the issuer of %q; %s", Issuer(last), Subject(last), remedy)
}

// A search goes depth first, and enters no certificate twice.
type search struct {
	pool    []*x509.Certificate
	visited map[string]bool
	checks  int
}

// extend returns path continued to a root, or else as far as it can be.
func (s *search) extend(path []*x509.Certificate) (longest []*x509.Certificate, complete bool) {
	last := path[len(path)-1]
	if IsRoot(last) {
		return path, true
	}
	longest = path
	for _, parent := range s.pool {
		if !bytes.Equal(last.RawIssuer, parent.RawSubject) || s.visited[string(parent.Raw)] || loops(path, parent) {
			continue
		}
		s.checks++
		if s.checks > maxSignatureChecks {
			break
		}
		if !IssuedBy(last, parent) {
			continue
		}
		s.visited[string(parent.Raw)] = true
		longer, complete := s.extend(append(slices.Clip(path), parent))
		if complete {
			return longer, true
		}
		if len(longer) > len(longest) {
			longest = longer
		}
	}
	return longest, false
}

// loops reports whether path already has c's name and key, as happens between
// authorities that have cross-signed each other (RFC 4158 §2.4.2).
func loops(path []*x509.Certificate, c *x509.Certificate) bool {
	return slices.ContainsFunc(path, func(other *x509.Certificate) bool {
		return bytes.Equal(other.RawSubject, c.RawSubject) && bytes.Equal(other.RawSubjectPublicKeyInfo, c.RawSubjectPublicKeyInfo)
	})
}
