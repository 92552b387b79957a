// Package dn reads and writes X.509 distinguished names. Unlike pkix.Name, it
// keeps their order, their repeats and their multi-valued RDNs.
package dn

import (
	"cmp"
	"encoding/asn1"
	"errors"
	"slices"
	"strings"
)

// A Name is an immutable distinguished name. The zero Name is the empty one.
type Name struct {
	der  string
	rdns [][]Attribute
}

// An Attribute is one type and value in a name, such as CN=web.
type Attribute struct {
	Type  asn1.ObjectIdentifier
	Value string
}

// Parse reads a name in the syntax of [ParseAttributes], and encodes it in the
// order written. That holds for the comma form too, which is therefore the one
// that OpenSSL prints and not the reversed one of RFC 4514.
//
// Values must fit their type's alphabet and upper bound (RFC 5280 Appendix A).
func Parse(s string) (Name, error) {
	rdns, err := ParseAttributes(s)
	if err != nil {
		return Name{}, err
	}
	return build(rdns)
}

// CommonName returns the name whose only attribute is the CN given, taken
// literally. It fails if cn is empty or longer than 64 characters.
func CommonName(cn string) (Name, error) {
	return build([][]Attribute{{{Type: oidCommonName, Value: cn}}})
}

// Check applies the rules of [Parse] to the values of a name from [FromDER].
// The error wraps [ErrTooLong] only if a long value is the only fault.
func (n Name) Check() error {
	var tooLong error
	for _, attribute := range slices.Concat(n.rdns...) {
		err := typeOf(attribute.Type).check(attribute.Value)
		if err != nil && !errors.Is(err, ErrTooLong) {
			return err
		}
		tooLong = cmp.Or(tooLong, err)
	}
	return tooLong
}

// DER returns the name's encoding: for a name from [FromDER], the same bytes.
func (n Name) DER() []byte {
	if n.IsEmpty() {
		return []byte{0x30, 0}
	}
	return []byte(n.der)
}

// IsEmpty reports whether the name has no attributes.
func (n Name) IsEmpty() bool { return len(n.rdns) == 0 }

// Equal reports whether both names have the same RDNs in the same order,
// whatever their ASN.1 string types. Letter case counts.
func (n Name) Equal(other Name) bool {
	return n.der == other.der || slices.EqualFunc(n.rdns, other.rdns, func(a, b []Attribute) bool {
		// An RDN is a set, which DER orders by encoding, and so by string type.
		return slices.EqualFunc(sorted(a), sorted(b), func(x, y Attribute) bool { return compare(x, y) == 0 })
	})
}

func sorted(rdn []Attribute) []Attribute { return slices.SortedFunc(slices.Values(rdn), compare) }

func compare(a, b Attribute) int {
	if order := slices.Compare(a.Type, b.Type); order != 0 {
		return order
	}
	return strings.Compare(a.Value, b.Value)
}

// RDNs returns a copy of the relative distinguished names, in encoded order.
func (n Name) RDNs() [][]Attribute {
	var rdns [][]Attribute
	for _, rdn := range n.rdns {
		rdn = slices.Clone(rdn)
		for i := range rdn {
			rdn[i].Type = slices.Clone(rdn[i].Type)
		}
		rdns = append(rdns, rdn)
	}
	return rdns
}

// Values returns, in order, the values of the attribute with the given name
// (in any case) or dotted OID. An unknown name has none.
func (n Name) Values(nameOrOID string) []string {
	id, err := parseType(nameOrOID)
	if err != nil {
		return nil
	}
	var values []string
	for _, rdn := range n.rdns {
		for _, attribute := range rdn {
			if attribute.Type.Equal(id) {
				values = append(values, attribute.Value)
			}
		}
	}
	return values
}
