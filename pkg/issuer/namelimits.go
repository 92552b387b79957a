package issuer

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/encoding/othername"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
)

// checkNames applies a CA's name constraints. Where Go and OpenSSL read them
// differently, the stricter reading holds, so that neither rejects the result.
func checkNames(ca *x509.Certificate, r Request) error {
	i := slices.IndexFunc(ca.Extensions, hasID(oid.NameConstraints))
	if i < 0 {
		return nil
	}
	if len(r.Names.Other) > 0 {
		if name, isText := othername.FromDER(r.Names.Other[0]); isText {
			return violation("otherNames[0]: %q cannot be checked against the name constraints of %s; leave it out, or use another issuer", name, cert.Subject(ca))
		}
		return violation("csr: the request has a kind of alternative name that the name constraints of %s cannot be checked against; list the names that are wanted instead", cert.Subject(ca))
	}
	var uriHosts, commonNames []string
	for _, uri := range r.Names.URIs {
		u, err := url.Parse(uri)
		if err != nil || u.Hostname() == "" || net.ParseIP(u.Hostname()) != nil {
			return violation("uris: %q has no host name, which clients demand under the name constraints of %s; give it one", uri, cert.Subject(ca))
		}
		uriHosts = append(uriHosts, u.Hostname())
		if len(ca.PermittedURIDomains) > 0 && hostForOpenSSL(uri) != u.Hostname() {
			return violation("uris: OpenSSL misreads the host of %q under the name constraints of %s; put a / after the host, and write any later : as %%3A", uri, cert.Subject(ca))
		}
	}
	// OpenSSL takes a dotted CN for a DNS name when a leaf has no other.
	if len(r.Names.DNS) == 0 && !r.Template.IsCA() {
		commonNames = slices.DeleteFunc(r.Subject.Values("CN"), func(cn string) bool { return !dotted(cn) })
	}
	permittedSubjects, excludedSubjects := certrules.DirectoryConstraints(ca.Extensions[i].Value)
	var subjects []dn.Name
	if !r.Subject.IsEmpty() {
		subjects = []dn.Name{r.Subject}
	}

	dns := limit[string, string]{ca.PermittedDNSDomains, ca.ExcludedDNSDomains, inDomain, touchesDomain}
	emails := limit[string, string]{ca.PermittedEmailAddresses, ca.ExcludedEmailAddresses, mailboxMatcher(isHost), mailboxMatcher(inDomain)}
	for _, err := range []error{
		dns.check(ca, "dnsNames", r.Names.DNS),
		dns.check(ca, "subject", commonNames),
		emails.check(ca, "emailAddresses", r.Names.Emails),
		emails.check(ca, "subject", r.Subject.Values("emailAddress")),
		limit[netip.Addr, *net.IPNet]{ca.PermittedIPRanges, ca.ExcludedIPRanges, inRange, inRange}.check(ca, "ipAddresses", r.Names.IPs),
		limit[string, string]{ca.PermittedURIDomains, ca.ExcludedURIDomains, isHost, inDomain}.check(ca, "uris", uriHosts),
		limit[dn.Name, dn.Name]{permittedSubjects, excludedSubjects, certrules.UnderName, certrules.UnderName}.check(ca, "subject", subjects),
	} {
		if err != nil {
			return err
		}
	}
	return nil
}

// dotted is wider than a host name: to OpenSSL, 10.0.0.1 and v1.2 are ones too.
var dotted = regexp.MustCompile(`^(\*|\w([\w-]*\w)?)(\.\w([\w-]*\w)?)+$`).MatchString

// hostForOpenSSL ends the host as OpenSSL 3.0 does: at the first colon, even
// one in the path, and only failing that at a slash.
func hostForOpenSSL(uri string) string {
	_, rest, _ := strings.Cut(uri, "://")
	host, _, found := strings.Cut(rest, ":")
	if !found {
		host, _, _ = strings.Cut(rest, "/")
	}
	return host
}

// A limit is the constraints on one kind of name.
type limit[Name, Constraint any] struct {
	permitted, excluded []Constraint
	permits, excludes   func(Name, Constraint) bool
}

func (l limit[Name, Constraint]) check(ca *x509.Certificate, field string, names []Name) error {
	for _, name := range names {
		if i := slices.IndexFunc(l.excluded, func(c Constraint) bool { return l.excludes(name, c) }); i >= 0 {
			return violation("%s: %q is excluded by the name constraint %v of %s; remove it, or use another issuer",
				field, fmt.Sprint(name), l.excluded[i], cert.Subject(ca))
		}
		if len(l.permitted) > 0 && !slices.ContainsFunc(l.permitted, func(c Constraint) bool { return l.permits(name, c) }) {
			return violation("%s: %q is outside the name constraints of %s; use a name within %v, or another issuer",
				field, fmt.Sprint(name), cert.Subject(ca), l.permitted)
		}
	}
	return nil
}

// isHost matches as RFC 5280 does for URIs and e-mail: one host or, after a
// leading dot, its subdomains.
func isHost(host, constraint string) bool {
	host, constraint = strings.ToLower(host), strings.ToLower(constraint)
	return host == constraint || strings.HasPrefix(constraint, ".") && strings.HasSuffix(host, constraint)
}

func inDomain(host, domain string) bool {
	return domain == "" || isHost(host, domain) || isHost(host, "."+domain)
}

// touchesDomain also catches *.example.com when a.example.com is excluded.
func touchesDomain(host, domain string) bool {
	base, wildcard := strings.CutPrefix(host, "*.")
	_, parent, _ := strings.Cut(domain, ".")
	return inDomain(host, domain) || wildcard && strings.EqualFold(base, parent)
}

func mailboxMatcher(matchHost func(host, constraint string) bool) func(address, constraint string) bool {
	return func(address, constraint string) bool {
		at := strings.LastIndex(address, "@")
		if i := strings.LastIndex(constraint, "@"); i >= 0 {
			return address[:at+1] == constraint[:i+1] && strings.EqualFold(address[at+1:], constraint[i+1:])
		}
		return matchHost(address[at+1:], constraint)
	}
}

func inRange(ip netip.Addr, network *net.IPNet) bool {
	return len(network.Mask) == ip.BitLen()/8 && network.Contains(ip.AsSlice())
}

func hasID(id asn1.ObjectIdentifier) func(pkix.Extension) bool {
	return func(e pkix.Extension) bool { return e.Id.Equal(id) }
}
