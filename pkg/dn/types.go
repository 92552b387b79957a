package dn

import (
	"encoding/asn1"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	tags "golang.org/x/crypto/cryptobyte/asn1"

	"certwright.io/certwright/internal/encoding/oid"
)

type attributeType struct {
	id    asn1.ObjectIdentifier
	tag   tags.Tag
	max   int      // in characters
	names []string // the first is the one printed
}

// ErrTooLong is wrapped by the error for a value that passes its type's upper bound.
var ErrTooLong = errors.New("shorten it")

// ubName is RFC 5280's loosest bound, and serves where it gives none.
const ubName = 32768

var (
	oidCommonName = x520(3)
	oidCountry    = x520(6)
)

func x520(arc int) asn1.ObjectIdentifier { return asn1.ObjectIdentifier{2, 5, 4, arc} }

// RFC 5280 Appendix A.1, and RFC 4519 for the types that it lacks.
var attributeTypes = []attributeType{
	{oidCommonName, tags.UTF8String, 64, []string{"CN", "commonName"}},
	{oidCountry, tags.PrintableString, 2, []string{"C", "countryName"}},
	{x520(10), tags.UTF8String, 64, []string{"O", "organizationName"}},
	{x520(11), tags.UTF8String, 64, []string{"OU", "organizationalUnitName"}},
	{x520(8), tags.UTF8String, 128, []string{"ST", "S", "stateOrProvinceName"}},
	{x520(7), tags.UTF8String, 128, []string{"L", "localityName"}},
	{asn1.ObjectIdentifier{0, 9, 2342, 19200300, 100, 1, 25}, tags.IA5String, 63, []string{"DC", "domainComponent"}},
	{asn1.ObjectIdentifier{0, 9, 2342, 19200300, 100, 1, 1}, tags.UTF8String, 256, []string{"UID", "userId"}},
	{x520(4), tags.UTF8String, ubName, []string{"SN", "surname"}},
	{x520(42), tags.UTF8String, ubName, []string{"GN", "G", "givenName"}},
	{x520(12), tags.UTF8String, 64, []string{"title", "T"}},
	{x520(41), tags.UTF8String, ubName, []string{"name"}},
	{x520(43), tags.UTF8String, ubName, []string{"initials"}},
	{x520(65), tags.UTF8String, 128, []string{"pseudonym"}},
	{x520(5), tags.PrintableString, 64, []string{"serialNumber"}},
	{x520(46), tags.PrintableString, ubName, []string{"dnQualifier"}},
	{x520(44), tags.UTF8String, ubName, []string{"generationQualifier"}},
	{asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 1}, tags.IA5String, 255, []string{"emailAddress", "E", "email"}},
	{x520(9), tags.UTF8String, 128, []string{"street", "streetAddress"}},
	{x520(17), tags.UTF8String, 40, []string{"postalCode"}},
	{x520(13), tags.UTF8String, 1024, []string{"description"}},
	{x520(15), tags.UTF8String, 128, []string{"businessCategory"}},
	{x520(97), tags.UTF8String, ubName, []string{"organizationIdentifier"}},
}

func typeOf(id asn1.ObjectIdentifier) attributeType {
	for _, t := range attributeTypes {
		if t.id.Equal(id) {
			return t
		}
	}
	return attributeType{id, tags.UTF8String, ubName, []string{id.String()}}
}

func typeNamed(name string) (asn1.ObjectIdentifier, bool) {
	for _, t := range attributeTypes {
		for _, known := range t.names {
			if strings.EqualFold(known, name) {
				return append(asn1.ObjectIdentifier(nil), t.id...), true
			}
		}
	}
	return nil, false
}

func parseType(s string) (asn1.ObjectIdentifier, error) {
	s = strings.TrimSpace(s)
	if id, ok := typeNamed(s); ok {
		return id, nil
	}
	// Java and Windows write OID.1.2.3 (RFC 1779 §2.3).
	if dotted := strings.TrimPrefix(strings.ToUpper(s), "OID."); dotted != "" && dotted[0] >= '0' && dotted[0] <= '9' {
		return oid.Parse(dotted)
	}
	known := make([]string, len(attributeTypes))
	for i, t := range attributeTypes {
		known[i] = t.names[0]
	}
	return nil, fmt.Errorf("%.64q is not a known attribute; use a dotted OID or one of %s", s, strings.Join(known, ", "))
}

func (t attributeType) check(value string) error {
	name := t.names[0]
	switch length := utf8.RuneCountInString(value); {
	case length == 0:
		return fmt.Errorf("%s is empty; give it a value or leave it out", name)
	case !utf8.ValidString(value):
		return fmt.Errorf("%s=%.64q is not valid UTF-8", name, value)
	case strings.ContainsRune(value, 0): // C programs would see only what precedes it
		return fmt.Errorf("%s=%.64q has a NUL character; remove it", name, value)
	case t.id.Equal(oidCountry) && (length != 2 || !all(value, isLetter)):
		return fmt.Errorf("C=%.64q is not a country code; use its two letters, such as US", value)
	case t.tag == tags.PrintableString && !all(value, isPrintable):
		return fmt.Errorf("%s=%.64q may have only ASCII letters, digits, spaces and '()+,-./:=?", name, value)
	case t.tag == tags.IA5String && !all(value, isASCII):
		return fmt.Errorf("%s=%.64q may have only ASCII; write a domain in its xn-- form", name, value)
	case length > t.max:
		return fmt.Errorf("%s has %d characters, and %d is the most; %w", name, length, t.max, ErrTooLong)
	}
	return nil
}

func all(s string, ok func(rune) bool) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return !ok(r) })
}

func isASCII(r rune) bool  { return r < utf8.RuneSelf }
func isLetter(r rune) bool { return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' }
func isPrintable(r rune) bool {
	return isLetter(r) || '0' <= r && r <= '9' || strings.ContainsRune(" '()+,-./:=?", r)
}
