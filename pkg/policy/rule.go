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
	for _, err := range []error{
		r.dns.compile("dnsNames", a.DNSNames, compileHost),
		r.uris.compile("uris", a.URIs, compileURI),
		r.emails.compile("emailAddresses", a.EmailAddresses, compileEmail),
		r.subjects.compile("subjects", a.Subjects, compileSubject),
	} {
		if err != nil {
			return nil, err
		}
	}
	return r, nil
}

// A matcher is a compiled pattern. The value is in normal form.
type matcher[Value any] func(value Value, namespace string) bool

type patterns[Value any] struct {
	texts    []string
	matchers []matcher[Value]
}

func (p *patterns[Value]) compile(field string, texts []string, compile func(string) (matcher[Value], error)) error {
	p.texts = slices.Clone(texts)
	for i, text := range texts {
		m, err := compile(text)
		if err != nil {
			return fmt.Errorf("%s[%d]: %q is not a pattern: %w", field, i, text, err)
		}
		p.matchers = append(p.matchers, m)
	}
	return nil
}

func (p patterns[Value]) match(value Value, namespace string) bool {
	return slices.ContainsFunc(p.matchers, func(m matcher[Value]) bool { return m(value, namespace) })
}
