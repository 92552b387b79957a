package issuer

import (
	"crypto/x509"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"certwright.io/certwright/pkg/san"
)

// NameConstraints limit the names in everything below a CA (RFC 5280
// §4.2.1.10). A kind of name with no permitted entry is unrestricted.
type NameConstraints struct {
	Permitted Subtrees `json:"permitted,omitzero"`
	Excluded  Subtrees `json:"excluded,omitzero"`
}

// Subtrees are sets of names. In each list of domains, a leading dot means
// subdomains only.
type Subtrees struct {
	// DNSNames are domains, each with its subdomains.
	DNSNames []string       `json:"dnsNames,omitempty"`
	IPRanges []netip.Prefix `json:"ipRanges,omitempty"`
	// EmailAddresses are mailboxes, or hosts with all their mailboxes.
	EmailAddresses []string `json:"emailAddresses,omitempty"`
	// URIDomains are the hosts of URIs.
	URIDomains []string `json:"uriDomains,omitempty"`
}

// IsZero reports whether nothing is constrained.
func (c NameConstraints) IsZero() bool { return c.Permitted.IsZero() && c.Excluded.IsZero() }

// IsZero reports whether every list is empty.
func (s Subtrees) IsZero() bool {
	return len(s.DNSNames)+len(s.IPRanges)+len(s.EmailAddresses)+len(s.URIDomains) == 0
}

func (s Subtrees) clone() Subtrees {
	return Subtrees{slices.Clone(s.DNSNames), slices.Clone(s.IPRanges), slices.Clone(s.EmailAddresses), slices.Clone(s.URIDomains)}
}

func (c NameConstraints) normalize() (normal NameConstraints, err error) {
	normal.Permitted, err = c.Permitted.normalize()
	if err != nil {
		return normal, fmt.Errorf("permitted.%w", err)
	}
	normal.Excluded, err = c.Excluded.normalize()
	if err != nil {
		return normal, fmt.Errorf("excluded.%w", err)
	}
	return normal, nil
}

func (s Subtrees) normalize() (normal Subtrees, err error) {
	for i, prefix := range s.IPRanges {
		if !prefix.IsValid() || prefix.Addr().Is4In6() {
			return normal, fmt.Errorf("ipRanges[%d]: %s is not a range; write it like 10.0.0.0/8", i, prefix)
		}
		prefix = prefix.Masked()
		if !slices.Contains(normal.IPRanges, prefix) {
			normal.IPRanges = append(normal.IPRanges, prefix)
		}
	}
	if err := parseList(&normal.DNSNames, "dnsNames", s.DNSNames, parseDomain); err != nil {
		return normal, err
	}
	if err := parseList(&normal.EmailAddresses, "emailAddresses", s.EmailAddresses, parseMailboxOrDomain); err != nil {
		return normal, err
	}
	err = parseList(&normal.URIDomains, "uriDomains", s.URIDomains, parseDomain)
	return normal, err
}

func parseDomain(text string) (string, error) {
	if strings.Contains(text, "*") {
		return "", fmt.Errorf("%q has a wildcard, which constraints do not know; write .example.com for every subdomain", text)
	}
	bare, subdomainsOnly := strings.CutPrefix(text, ".")
	domain, err := san.ParseDNS(bare)
	if subdomainsOnly {
		domain = "." + domain
	}
	return domain, err
}

func parseMailboxOrDomain(text string) (string, error) {
	if strings.Contains(text, "@") {
		return san.ParseEmail(text)
	}
	return parseDomain(text)
}

func (c NameConstraints) writeTo(t *x509.Certificate) {
	t.PermittedDNSDomainsCritical = true // Despite its name, this marks the whole extension.
	t.PermittedDNSDomains, t.ExcludedDNSDomains = c.Permitted.DNSNames, c.Excluded.DNSNames
	t.PermittedIPRanges, t.ExcludedIPRanges = networks(c.Permitted.IPRanges), networks(c.Excluded.IPRanges)
	t.PermittedEmailAddresses, t.ExcludedEmailAddresses = c.Permitted.EmailAddresses, c.Excluded.EmailAddresses
	t.PermittedURIDomains, t.ExcludedURIDomains = c.Permitted.URIDomains, c.Excluded.URIDomains
}

func networks(prefixes []netip.Prefix) (nets []*net.IPNet) {
	for _, p := range prefixes {
		nets = append(nets, &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())})
	}
	return nets
}
