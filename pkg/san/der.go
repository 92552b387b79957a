package san

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// The choices of GeneralName (RFC 5280 §4.2.1.6), as they are tagged in DER.
const (
	tagOtherName     asn1.Tag = 0xa0
	tagEmail         asn1.Tag = 0x81
	tagDNS           asn1.Tag = 0x82
	tagX400Address   asn1.Tag = 0xa3
	tagDirectoryName asn1.Tag = 0xa4
	tagEDIPartyName  asn1.Tag = 0xa5
	tagURI           asn1.Tag = 0x86
	tagIP            asn1.Tag = 0x87
	tagRegisteredID  asn1.Tag = 0x88
)

var errNotDER = errors.New("the alternative names are not valid GeneralNames")

// DER returns the value of a subjectAltName extension that holds the names as
// they stand. An extension may not be empty, so ask [Names.IsEmpty] first.
func (n Names) DER() []byte {
	var b cryptobyte.Builder
	b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) {
		add := func(tag asn1.Tag, value []byte) {
			b.AddASN1(tag, func(b *cryptobyte.Builder) { b.AddBytes(value) })
		}
		for _, name := range n.DNS {
			add(tagDNS, []byte(name))
		}
		for _, ip := range n.IPs {
			add(tagIP, ip.AsSlice())
		}
		for _, email := range n.Emails {
			add(tagEmail, []byte(email))
		}
		for _, uri := range n.URIs {
			add(tagURI, []byte(uri))
		}
		for _, der := range n.Other {
			b.AddBytes(der)
		}
	})
	return b.BytesOrPanic() // fails only past 4 GiB
}

// FromDER reads the value of a subjectAltName extension. The names come as they
// were written; [Names.Normalize] says whether they are fit to be certified.
func FromDER(der []byte) (Names, error) {
	input := cryptobyte.String(der)
	var sequence cryptobyte.String
	if !input.ReadASN1(&sequence, asn1.SEQUENCE) || !input.Empty() {
		return Names{}, errNotDER
	}
	var names Names
	for !sequence.Empty() {
		before := sequence
		var value cryptobyte.String
		var tag asn1.Tag
		if !sequence.ReadAnyASN1(&value, &tag) {
			return Names{}, errNotDER
		}
		switch {
		case tag == tagDNS:
			names.DNS = append(names.DNS, string(value))
		case tag == tagEmail:
			names.Emails = append(names.Emails, string(value))
		case tag == tagURI:
			names.URIs = append(names.URIs, string(value))
		case tag == tagIP:
			ip, ok := netip.AddrFromSlice(value)
			if !ok {
				return Names{}, fmt.Errorf("an alternative name is an IP address of %d bytes, not 4 or 16", len(value))
			}
			names.IPs = append(names.IPs, ip)
		case isOther(tag):
			names.Other = append(names.Other, bytes.Clone(before[:len(before)-len(sequence)]))
		default:
			return Names{}, errNotDER
		}
	}
	return names, nil
}

// isOther accepts only the exact tags of the other kinds. Otherwise a DNS name with a
// constructed tag, which some parsers read, could pass unchecked as another kind of name.
func isOther(tag asn1.Tag) bool {
	return tag == tagOtherName || tag == tagX400Address || tag == tagDirectoryName || tag == tagEDIPartyName || tag == tagRegisteredID
}

func checkOther(der string) (string, error) {
	input := cryptobyte.String(der)
	var value cryptobyte.String
	var tag asn1.Tag
	if !input.ReadAnyASN1(&value, &tag) || !input.Empty() || !isOther(tag) {
		return "", errors.New("this is not one GeneralName of a kind without a list of its own")
	}
	return der, nil
}
