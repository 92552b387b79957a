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

// name formats a distinguished name. A name that package dn refuses is shown in hex.
func name(der []byte) string {
	parsed, err := dn.FromDER(der)
	if err != nil {
		return "#" + hex.EncodeToString(der)
	}
	return parsed.String()
}

func (d *decoder) generalNames(prefix string, list []asn1.RawValue) {
	for _, member := range list {
		d.add(prefix + d.generalName(member))
	}
}

// location formats a GeneralName that is nearly always a URL, and so needs no "URI:".
func (d *decoder) location(value asn1.RawValue) string {
	return strings.TrimPrefix(d.generalName(value), "URI:")
}

// namePrefixes has the choices of GeneralName (RFC 5280 §4.2.1.6), by their first byte in DER.
var namePrefixes = map[byte]string{0x81: "email:", 0x82: "DNS:", 0xa4: "dirName:", 0x86: "URI:", 0x87: "IP:", 0x88: "RID:"}

func (d *decoder) generalName(value asn1.RawValue) string {
	prefix := namePrefixes[value.FullBytes[0]]
	switch prefix {
	case "email:", "DNS:", "URI:":
		return prefix + string(value.Bytes)
	case "dirName:":
		return prefix + name(value.Bytes)
	case "IP:":
		return prefix + address(value.Bytes)
	case "RID:":
		return prefix + d.oid(value)
	}
	if other, isText := othername.FromDER(value.FullBytes); isText {
		return "otherName:" + other.String()
	}
	return "other:" + hex.EncodeToString(value.FullBytes)
}

// address formats an IP address, or an address with a mask as in a name constraint.
func address(octets []byte) string {
	if half := len(octets) / 2; len(octets) == 2*net.IPv4len || len(octets) == 2*net.IPv6len {
		return (&net.IPNet{IP: octets[:half], Mask: octets[half:]}).String()
	}
	if ip, ok := netip.AddrFromSlice(octets); ok {
		return ip.String()
	}
	return "#" + hex.EncodeToString(octets)
}
