package migrate

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/policy"
	"certwright.io/certwright/pkg/san"
)

// maxPatterns is the most patterns that the CRD takes in one list of a policy entry.
const maxPatterns = 256

// leastGrant returns the narrowest policy entry that allows the certificate, without its
// template. It asks the policy engine whether the entry needs the subject or its CN too.
func (c *certificate) leastGrant() (*v1.PolicyEntry, error) {
	if c.Spec.IsCA && !hasNameConstraints(c.overrides.Extensions) {
		return nil, errors.New("spec.nameConstraints: a CA outside its issuer's namespace must have them; add them, and let cert-manager reissue it")
	}
	if slices.ContainsFunc(c.Spec.OtherNames, func(n v1.OtherName) bool { return strings.ContainsAny(n.UTF8Value, "*{}") }) {
		return nil, errors.New("spec.otherNames: no template can offer a value with * or braces to another namespace")
	}
	names := c.request.Names
	allowed := policy.Allowed{DNSNames: slices.Clone(names.DNS), URIs: names.URIs, EmailAddresses: names.Emails}
	for _, ip := range names.IPs {
		allowed.IPRanges = append(allowed.IPRanges, netip.PrefixFrom(ip, ip.BitLen()))
	}
	if c.judge(allowed) != nil {
		allowed.Subjects = []string{c.subjectPattern()}
	}
	// A CN that a client could take for a host must be allowed as one too.
	if c.judge(allowed) != nil {
		for _, cn := range c.request.Subject.Values("CN") {
			if ip, err := san.ParseIP(cn); err == nil {
				allowed.IPRanges = append(allowed.IPRanges, netip.PrefixFrom(ip, ip.BitLen()))
			} else if host, err := san.ParseDNS(cn); err == nil {
				allowed.DNSNames = append(allowed.DNSNames, host)
			}
		}
	}
	if err := c.judge(allowed); err != nil {
		return nil, fmt.Errorf("no policy can grant it from another namespace: %w", err)
	}

	grant := &v1.PolicyEntry{
		Namespaces: []string{c.Namespace}, MaxValidity: c.overrides.Validity,
		DNSNames: allowed.DNSNames, URIs: allowed.URIs, EmailAddresses: allowed.EmailAddresses, Subjects: allowed.Subjects,
	}
	for _, prefix := range allowed.IPRanges {
		grant.IPRanges = append(grant.IPRanges, prefix.String())
	}
	if !fits(*grant) {
		return nil, fmt.Errorf("no policy can grant it from another namespace: it has more than %d names of one kind; split it", maxPatterns)
	}
	return grant, nil
}

func hasNameConstraints(e *v1.Extensions) bool {
	if e.NameConstraints == nil {
		return false
	}
	return e.NameConstraints.Permitted != nil || e.NameConstraints.Excluded != nil
}

func (c *certificate) judge(allowed policy.Allowed) error {
	rule, err := policy.NewRule(allowed)
	if err != nil {
		return err
	}
	ask := policy.Ask{Namespace: c.Namespace, Template: issuer.Server, Request: c.request, OfferedNames: c.request.Names.Other}
	// With no limit on validity, the time does not matter.
	_, err = policy.Judge([]*policy.Rule{rule}, ask, time.Time{})
	return err
}

// subjectPattern widens the values that a pattern cannot spell, such as a
// wildcard CN, to any value.
func (c *certificate) subjectPattern() string {
	rdns := c.request.Subject.RDNs()
	for _, rdn := range rdns {
		for i := range rdn {
			if strings.ContainsAny(rdn[i].Value, "*{}") {
				rdn[i].Value = "*"
			}
		}
	}
	return slashForm(rdns)
}

// moveOverridesTo turns the overrides that a policy forbids into a template of the
// authority. The template is named after its content, so that equal templates are shared
// and a second run agrees with the first.
func (c *certificate) moveOverridesTo(authority *v1.CertificateAuthority) {
	template := v1.Template{Name: issuer.Server, Template: issuer.Server, Overrides: *c.overrides}
	template.Validity = ""
	if c.Spec.IsCA {
		template.Template = issuer.CA
	}
	if names := c.Spec.OtherNames; len(names) > 0 && !c.Spec.IsCA {
		template.OtherNames = new(v1.OfferedNames(names))
	}
	if template.Overrides != (v1.Overrides{}) || template.OtherNames != nil {
		content, _ := json.Marshal(template) // A template holds only text and numbers, so it encodes.
		template.Name = fmt.Sprintf("%s-%.4x", template.Template, sha256.Sum256(content))
		if !slices.ContainsFunc(authority.Spec.Templates, func(t v1.Template) bool { return t.Name == template.Name }) {
			authority.Spec.Templates = append(authority.Spec.Templates, template)
		}
		*c.template = template.Name
		*c.overrides = v1.Overrides{Validity: c.overrides.Validity}
	}
	c.grant.Templates = []string{template.Name}
}

// allow adds a grant to the policy. It joins an entry only of the same namespace
// and template, so that no name gains a usage that it did not have.
func allow(authority *v1.CertificateAuthority, grant v1.PolicyEntry) {
	for i, entry := range authority.Spec.Policy {
		if !slices.Equal(entry.Namespaces, grant.Namespaces) || !slices.Equal(entry.Templates, grant.Templates) {
			continue
		}
		entry.DNSNames = managed.Union(entry.DNSNames, grant.DNSNames)
		entry.IPRanges = managed.Union(entry.IPRanges, grant.IPRanges)
		entry.URIs = managed.Union(entry.URIs, grant.URIs)
		entry.EmailAddresses = managed.Union(entry.EmailAddresses, grant.EmailAddresses)
		entry.Subjects = managed.Union(entry.Subjects, grant.Subjects)
		entry.MaxValidity = longer(entry.MaxValidity, grant.MaxValidity)
		if fits(entry) {
			authority.Spec.Policy[i] = entry
			return
		}
	}
	authority.Spec.Policy = append(authority.Spec.Policy, grant)
}

func fits(e v1.PolicyEntry) bool {
	return max(len(e.DNSNames), len(e.IPRanges), len(e.URIs), len(e.EmailAddresses), len(e.Subjects)) <= maxPatterns
}

// longer returns the longer of two durations, which must both be valid.
func longer(a, b v1.Duration) v1.Duration {
	x, _ := duration.Parse(string(a))
	y, _ := duration.Parse(string(b))
	return v1.Duration(duration.Format(max(x, y)))
}
