package keyring

import (
	"crypto/x509"
	"slices"
	"strings"

	"certwright.io/certwright/pkg/cert"
)

// AdditionalRoots are the last good roots of one entry of spec.additionalRoots.
type AdditionalRoots struct {
	// Source says which, in a way that does not depend on its place in the list.
	Source string `json:"source"`
	PEM    string `json:"pem"`

	roots []*x509.Certificate
}

// AdditionalFrom returns the roots that are kept of a source, which must not be changed.
func (r Keyring) AdditionalFrom(source string) []*x509.Certificate {
	for _, additional := range r.Additional {
		if additional.Source == source {
			return additional.roots
		}
	}
	return nil
}

// WithAdditional returns the keyring with other roots for a source, or with none.
func (r Keyring) WithAdditional(source string, roots []*x509.Certificate) Keyring {
	if slices.EqualFunc(r.AdditionalFrom(source), roots, (*x509.Certificate).Equal) && len(roots) > 0 {
		return r
	}
	r.Additional = slices.DeleteFunc(slices.Clone(r.Additional), func(a AdditionalRoots) bool { return a.Source == source })
	if len(roots) > 0 {
		r.Additional = append(r.Additional, AdditionalRoots{Source: source, PEM: string(cert.PEM(roots...)), roots: roots})
		slices.SortFunc(r.Additional, func(a, b AdditionalRoots) int { return strings.Compare(a.Source, b.Source) })
	}
	return r
}
