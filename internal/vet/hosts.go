package vet

import (
	"crypto/x509"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/san"
)

// This file has the conditions of the table's rules about host names.

// javaHost is what Java takes for a DNS name: one word will do.
var javaHost = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9-]*(\.[A-Za-z0-9][A-Za-z0-9-]*)*$`)

// commonNameForJava checks the CN of a CA as well as that of a leaf, as Java does.
func commonNameForJava(l link) string { return l.hostLikeNameOutside(l.issuers()) }

func commonNameUnderRoot(l link) string {
	if commonNameForJava(l) != "" {
		return ""
	}
	return l.hostLikeNameOutside(l.above)
}

func commonNameForGnuTLS(l link) string {
	if !l.mayBeFor(x509.ExtKeyUsageServerAuth) {
		return ""
	}
	return l.commonNameOutside(l.above)
}

func (l link) hostLikeNameOutside(cas []*x509.Certificate) string {
	// The DNS constraints are checked first, since few certificates break them and javaHost is slow.
	if cause := l.commonNameOutside(cas); cause != "" && javaHost.MatchString(l.Subject.CommonName) && net.ParseIP(l.Subject.CommonName) == nil {
		return cause
	}
	return ""
}

// commonNameOutside returns a cause if the certificate has no DNS name, and its CN
// breaks the DNS constraints of one of the CAs.
func (l link) commonNameOutside(cas []*x509.Certificate) string {
	name := l.Subject.CommonName
	if len(l.DNSNames) > 0 || name == "" {
		return ""
	}
	contains := func(domain string) bool {
		return strings.HasSuffix("."+strings.ToLower(name), "."+strings.ToLower(strings.TrimPrefix(domain, ".")))
	}
	for _, ca := range cas {
		isPermitted := len(ca.PermittedDNSDomains) == 0 || slices.ContainsFunc(ca.PermittedDNSDomains, contains)
		if !isPermitted || slices.ContainsFunc(ca.ExcludedDNSDomains, contains) {
			return fmt.Sprintf("it has no DNS name, and so its CN, %q, is held to the DNS constraints of %s", name, cert.Subject(ca))
		}
	}
	return ""
}

func (l link) namesHostOnlyInCN() bool {
	if !l.isFor(x509.ExtKeyUsageServerAuth) || l.has(oid.SubjectAltName) {
		return false
	}
	host, err := san.ParseDNS(l.Subject.CommonName)
	return err == nil && strings.Contains(host, ".")
}

func wildcardWithUnderscore(l link) string {
	for _, name := range l.DNSNames {
		if strings.HasPrefix(name, "*.") && strings.Contains(name, "_") && l.mayBeFor(x509.ExtKeyUsageServerAuth) {
			return fmt.Sprintf("it takes %q, with its underscore, for no wildcard", name)
		}
	}
	return ""
}

func shortWildcard(l link) string {
	for _, name := range l.DNSNames {
		if strings.HasPrefix(name, "*.") && strings.Count(name, ".") == 1 && l.mayBeFor(x509.ExtKeyUsageServerAuth) {
			return fmt.Sprintf("they match no host to %q", name)
		}
	}
	return ""
}
