package san

import (
	"fmt"
	"net/netip"
	"regexp"
	"strings"
)

// maxLocalPart is from RFC 5321 §4.5.3.1.1.
const maxLocalPart = 64

// dotString is from RFC 5321 §4.1.2. Quoted local parts, which it discourages,
// are left out: they could hide a second "@" from a policy.
var dotString = regexp.MustCompile("^[\\w!#$%&'*+/=?^`{|}~-]+(\\.[\\w!#$%&'*+/=?^`{|}~-]+)*$")

// ParseIP reads an IPv4 or IPv6 address, the latter with or without brackets.
// An IPv4-mapped address becomes the IPv4 one, which is what clients compare.
func ParseIP(s string) (netip.Addr, error) {
	s = strings.TrimSpace(s)
	bare := s
	if strings.HasPrefix(s, "[") && strings.HasSuffix(s, "]") {
		bare = s[1 : len(s)-1]
	}
	ip, err := netip.ParseAddr(bare)
	if err == nil {
		if ip.Zone() != "" {
			return netip.Addr{}, fmt.Errorf(`%s has a zone, which a certificate cannot hold; leave out the "%%" and what follows`, quote(s))
		}
		return ip.Unmap(), nil
	}

	if _, err := netip.ParsePrefix(s); err == nil {
		return netip.Addr{}, fmt.Errorf("%q is a range; list single addresses", s)
	}
	if _, err := netip.ParseAddrPort(s); err == nil {
		return netip.Addr{}, fmt.Errorf("%s has a port; leave it out", quote(s))
	}
	if _, err := ParseDNS(s); err == nil {
		return netip.Addr{}, fmt.Errorf("%q is a DNS name; list it under dnsNames", s)
	}
	return netip.Addr{}, fmt.Errorf("%s is not an IP address, such as 192.0.2.1 or 2001:db8::1", quote(s))
}

// ParseEmail returns an e-mail address with its domain in normal form. The
// local part must be ASCII, and keeps its case (RFC 5280 §7.5).
func ParseEmail(s string) (string, error) {
	s = strings.TrimSpace(s)
	local, domain, found := strings.Cut(s, "@")
	switch {
	case !isASCII(local):
		return "", fmt.Errorf(`%s must have only ASCII before its "@"`, quote(s))
	case !found || !dotString.MatchString(local):
		return "", fmt.Errorf("%s is not a plain e-mail address, such as ops@example.com", quote(s))
	case len(local) > maxLocalPart:
		return "", fmt.Errorf(`%s has %d characters before its "@", and %d is the most`, quote(s), len(local), maxLocalPart)
	}
	domain, err := parseDomain(domain)
	if err != nil {
		return "", fmt.Errorf("the domain of %s is not a DNS name: %w", quote(s), err)
	}
	return local + "@" + domain, nil
}
