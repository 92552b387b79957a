package policy

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"certwright.io/certwright/pkg/issuer"
)

// Allowed lists what a [Rule] allows.
//
// In a pattern, {namespace} stands for the requester's namespace, * for one
// whole label or path segment, and ** for one or more.
type Allowed struct {
	// Templates holds names. Nil means server and client.
	Templates []string
	// DNSNames holds patterns such as "*.{namespace}.svc". A wildcard name needs
	// one that matches every name under it.
	DNSNames []string
	IPRanges []netip.Prefix
	// URIs holds patterns such as "spiffe://acme.internal/ns/{namespace}/**".
	// The host and the path may have wildcards; the rest must be equal.
	URIs []string
	// EmailAddresses holds patterns such as "*@acme.example".
	EmailAddresses []string
	// Subjects holds patterns such as "/O=ACME/CN=*", where * is any one value.
	// No subject, or only a CN that is one of the names, needs no pattern. A CN
	// that looks like a host or an IP address must also be allowed as one.
	Subjects []string
	// MaxValidity shortens a template's validity, and denies an override that
	// asks for more. Zero is no limit.
	MaxValidity time.Duration
}

// A Rule is a checked [Allowed]. It is immutable.
type Rule struct {
	templates         []string
	ipRanges          []netip.Prefix
	dns, uris, emails patterns[string]
	subjects          patterns[subject]
	maxValidity       time.Duration
}

// NewRule checks the patterns. An error begins with a path such as "uris[0]: ".
func NewRule(a Allowed) (*Rule, error) {
	r := &Rule{templates: slices.Clone(a.Templates), ipRanges: slices.Clone(a.IPRanges), maxValidity: a.MaxValidity}
	if r.templates == nil {
		r.templates = []string{issuer.Server, issuer.Client}
	}
	if a.MaxValidity != 0 && a.MaxValidity < time.Second {
		return nil, errors.New("maxValidity: the least is 1s; leave it out for no limit")
	}
	for i, prefix := range a.IPRanges {
		// Addresses are judged unmapped, so a mapped range would hold none.
		if !prefix.IsValid() || prefix.Addr().Is4In6() {
			return nil, fmt.Errorf("ipRanges[%d]: %s is not a range; write it like 10.0.0.0/8", i, prefix)
		}
	}
	for _, err := range []error{
		r.dns.set("dnsNames", a.DNSNames, compileHost),
		r.uris.set("uris", a.URIs, compileURI),
		r.emails.set("emailAddresses", a.EmailAddresses, compileEmail),
		r.subjects.set("subjects", a.Subjects, compileSubject),
	} {
		if err != nil {
			return nil, err
		}
	}
	return r, nil
}
