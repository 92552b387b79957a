package describe

import (
	"encoding/asn1"
	"encoding/hex"
	"net"
	"net/netip"
	"strings"

	"certwright.io/certwright/internal/encoding/othername"
	"certwright.io/certwright/pkg/dn"
)

// name writes one that package dn refuses as RFC 4514 does a value, in hex.
func name(der []byte) string {
	parsed, err := dn.FromDER(der)
	if err != nil {
		return "#" + hex.EncodeToString(der)
	}
	return parsed.String()
}

func (d *decoder) generalNames(prefix string, list asn1.RawValue) {
	for _, member := range d.members(list) {
		d.add(prefix + d.generalName(member))
	}
}

// location is a GeneralName where that is nearly always a URL.
func (d *decoder) location(value asn1.RawValue) string {
	return strings.TrimPrefix(d.generalName(value), "URI:")
}

// generalName follows RFC 5280 §4.2.1.6.
func (d *decoder) generalName(value asn1.RawValue) string {
	prefix := d.choose(value, "otherName:", "email:", "DNS:", "other:", "dirName:", "other:", "URI:", "IP:", "RID:")
	switch prefix {
	case "email:", "DNS:", "URI:":
		d.expect(!value.IsCompound)
		return prefix + string(value.Bytes)
	case "dirName:":
		return prefix + name(value.Bytes)
	case "IP:":
		return prefix + address(value.Bytes)
	case "RID:":
		return prefix + d.oid(value)
	}
	if other, isText := othername.FromDER(value.FullBytes); isText {
		return prefix + other.String()
	}
	return "other:" + hex.EncodeToString(value.FullBytes)
}

// address also takes one with its mask, as name constraints have it.
func address(octets []byte) string {
	if half := len(octets) / 2; len(octets) == 2*net.IPv4len || len(octets) == 2*net.IPv6len {
		return (&net.IPNet{IP: octets[:half], Mask: octets[half:]}).String()
	}
	if ip, ok := netip.AddrFromSlice(octets); ok {
		return ip.String()
	}
	return "#" + hex.EncodeToString(octets)
}
