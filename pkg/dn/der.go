package dn

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

const (
	tagNumericString = asn1.Tag(18)
	tagBMPString     = asn1.Tag(30)
)

var errNotDER = errors.New("the name is not a valid RDNSequence")

// FromDER reads an encoded name and keeps its bytes, since chains are built by
// comparing them. It applies no upper bounds, but refuses values that
// crypto/x509 would refuse to read back from a certificate.
func FromDER(der []byte) (Name, error) {
	input := cryptobyte.String(der)
	var sequence cryptobyte.String
	if !input.ReadASN1(&sequence, asn1.SEQUENCE) || !input.Empty() {
		return Name{}, errNotDER
	}
	if sequence.Empty() {
		return Name{}, nil
	}
	name := Name{der: string(der)}
	for !sequence.Empty() {
		var set cryptobyte.String
		if !sequence.ReadASN1(&set, asn1.SET) || set.Empty() {
			return Name{}, errNotDER
		}
		var rdn []Attribute
		for !set.Empty() {
			var attribute Attribute
			var pair cryptobyte.String
			if !set.ReadASN1(&pair, asn1.SEQUENCE) || !pair.ReadASN1ObjectIdentifier(&attribute.Type) {
				return Name{}, errNotDER
			}
			value, ok := decodeString(pair)
			if !ok {
				return Name{}, fmt.Errorf("the name's %s is not a valid string; encode it as a UTF8String", typeOf(attribute.Type).names[0])
			}
			attribute.Value = value
			rdn = append(rdn, attribute)
		}
		name.rdns = append(name.rdns, rdn)
	}
	return name, nil
}

func decodeString(der cryptobyte.String) (string, bool) {
	var value cryptobyte.String
	var tag asn1.Tag
	if !der.ReadAnyASN1(&value, &tag) || !der.Empty() {
		return "", false
	}
	switch s := string(value); tag {
	case asn1.UTF8String:
		return s, utf8.ValidString(s)
	case asn1.PrintableString: // in practice with two more characters
		return s, all(s, func(r rune) bool { return isPrintable(r) || r == '*' || r == '&' })
	case asn1.IA5String:
		return s, all(s, isASCII)
	case tagNumericString:
		return s, all(s, func(r rune) bool { return r == ' ' || '0' <= r && r <= '9' })
	case asn1.T61String: // in practice Latin-1
		runes := make([]rune, len(value))
		for i, octet := range value {
			runes[i] = rune(octet)
		}
		return string(runes), true
	case tagBMPString:
		return decodeBMP(value)
	default:
		return "", false
	}
}

func decodeBMP(value cryptobyte.String) (string, bool) {
	var runes []rune
	var unit uint16
	for value.ReadUint16(&unit) {
		noncharacter := unit >= 0xfffe || (0xfdd0 <= unit && unit <= 0xfdef)
		if noncharacter || utf16.IsSurrogate(rune(unit)) {
			return "", false
		}
		runes = append(runes, rune(unit))
	}
	if last := len(runes) - 1; last >= 0 && runes[last] == 0 { // Windows may include the terminator
		runes = runes[:last]
	}
	return string(runes), value.Empty()
}

func build(rdns [][]Attribute) (Name, error) {
	var b cryptobyte.Builder
	b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) {
		for _, rdn := range rdns {
			b.AddASN1(asn1.SET, func(b *cryptobyte.Builder) { addRDN(b, rdn) })
		}
	})
	der, err := b.Bytes()
	if err != nil {
		return Name{}, err
	}
	return FromDER(der)
}

func addRDN(b *cryptobyte.Builder, rdn []Attribute) {
	members := make([][]byte, len(rdn))
	for i, attribute := range rdn {
		member, err := attribute.encode()
		if err != nil {
			b.SetError(err)
			return
		}
		members[i] = member
	}
	slices.SortFunc(members, bytes.Compare) // X.690 §11.6
	b.AddBytes(slices.Concat(members...))
}

func (a Attribute) encode() ([]byte, error) {
	t := typeOf(a.Type)
	if err := t.check(a.Value); err != nil {
		return nil, err
	}
	var b cryptobyte.Builder
	b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) {
		b.AddASN1ObjectIdentifier(a.Type)
		b.AddASN1(t.tag, func(b *cryptobyte.Builder) { b.AddBytes([]byte(a.Value)) })
	})
	return b.Bytes()
}
