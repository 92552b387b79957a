package vet

import (
	"crypto/x509"
	"encoding/asn1"
	"slices"
	"strings"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
)

// DirectoryConstraints reads the constraints on subjects, which crypto/x509
// skips and which imported corporate CAs often have.
func DirectoryConstraints(extension []byte) (permitted, excluded []dn.Name) {
	type subtree struct{ Base asn1.RawValue }
	var constraints struct {
		Permitted []subtree `asn1:"optional,tag:0"`
		Excluded  []subtree `asn1:"optional,tag:1"`
	}
	if _, err := asn1.Unmarshal(extension, &constraints); err != nil {
		return nil, nil // crypto/x509 has refused such a certificate already.
	}
	names := func(subtrees []subtree) (names []dn.Name) {
		for _, s := range subtrees {
			if name, err := dn.FromDER(s.Base.Bytes); err == nil && s.Base.Tag == tagDirectoryName {
				names = append(names, name)
			}
		}
		return names
	}
	return names(constraints.Permitted), names(constraints.Excluded)
}

// UnderName reports whether a subject is within a constraint.
func UnderName(subject, base dn.Name) bool {
	have, want := subject.RDNs(), base.RDNs()
	return len(have) >= len(want) && slices.EqualFunc(have[:len(want)], want, func(a, b []dn.Attribute) bool {
		return slices.Equal(canonical(a), canonical(b))
	})
}

func (l link) breaksDirectoryConstraints(cas []*x509.Certificate) bool {
	return slices.ContainsFunc(cas, func(ca *x509.Certificate) bool {
		e, isConstrained := link{Certificate: ca}.extension(oid.NameConstraints)
		if !isConstrained {
			return false
		}
		subject := cert.Subject(l.Certificate)
		if subject.IsEmpty() || l.isCA && isSelfIssued(l.Certificate) { // RFC 5280 §6.1.3 (b)
			return false
		}
		permitted, excluded := DirectoryConstraints(e.Value)
		contains := func(base dn.Name) bool { return UnderName(subject, base) }
		return slices.ContainsFunc(excluded, contains) || len(permitted) > 0 && !slices.ContainsFunc(permitted, contains)
	})
}

// canonical is an RDN as OpenSSL compares it: in any order, with runs of white
// space as one, and with ASCII letters, but no others, in either case.
func canonical(rdn []dn.Attribute) (attributes []string) {
	for _, a := range rdn {
		words := strings.FieldsFunc(a.Value, func(r rune) bool { return strings.ContainsRune(" \t\n\v\f\r", r) })
		attributes = append(attributes, a.Type.String()+"="+strings.Map(lowerASCII, strings.Join(words, " ")))
	}
	slices.Sort(attributes)
	return attributes
}

func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}
