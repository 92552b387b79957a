package policy

import (
	"errors"
	"slices"
	"strings"

	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/san"
)

type subject = [][]dn.Attribute

func (r *Rule) judgeSubject(t *trial, request issuer.Request) {
	rdns, commonNames := request.Subject.RDNs(), request.Subject.Values("CN")
	if len(rdns) == 0 || len(rdns) == 1 && len(rdns[0]) == 1 && len(commonNames) == 1 && isOneOf(commonNames[0], request.Names) {
		return
	}
	t.check(r.subjects.match(rdns, t.namespace), "subject", request.Subject.String(),
		append([]string{"none", "only a CN that is one of its names"}, r.subjects.texts...)...)

	// Older clients take a CN for a host name, whatever else the certificate says.
	for _, cn := range commonNames {
		if ip, err := san.ParseIP(cn); err == nil {
			r.judgeIP(t, "subject", ip)
			continue
		}
		// A single word is a host only where such a client would fall back on it.
		fallback := request.Template.IsServer() && len(request.Names.DNS) == 0
		host, err := san.ParseDNS(cn)
		switch {
		case err == nil && (strings.Contains(host, ".") || host == "localhost" || fallback && strings.EqualFold(host, cn)):
			t.check(r.dns.match(host, t.namespace), "subject", "CN="+cn, r.dns.texts...)
		case err != nil && strings.ContainsAny(cn, "*\x00"):
			// No name that we would sign, yet such clients read "w*.example.com" as one.
			t.check(false, "subject", "CN="+cn, r.dns.texts...)
		}
	}
}

func isOneOf(cn string, names san.Names) bool {
	host, hostErr := san.ParseDNS(cn)
	ip, ipErr := san.ParseIP(cn)
	return hostErr == nil && slices.Contains(names.DNS, host) || ipErr == nil && slices.Contains(names.IPs, ip) ||
		slices.Contains(names.Emails, cn) || slices.Contains(names.URIs, cn)
}

func compileSubject(pattern string) (matcher[subject], error) {
	pattern, err := withStandIn(pattern)
	if err != nil {
		return nil, err
	}
	want, err := dn.ParseAttributes(pattern)
	if err != nil {
		return nil, err
	}
	for _, rdn := range want {
		if slices.ContainsFunc(rdn, func(a dn.Attribute) bool { return a.Value != "*" && strings.Contains(a.Value, "*") }) {
			return nil, errors.New("* stands for a whole value; put nothing beside it")
		}
		// Exact values claim their attribute first, and wildcards take what is left.
		slices.SortStableFunc(rdn, func(a, b dn.Attribute) int { return strings.Count(a.Value, "*") - strings.Count(b.Value, "*") })
	}
	return func(have subject, namespace string) bool {
		return slices.EqualFunc(want, have, func(want, have []dn.Attribute) bool { return matchRDN(want, have, namespace) })
	}, nil
}

// matchRDN pairs attributes off, since those of one RDN have no order.
func matchRDN(want, have []dn.Attribute, namespace string) bool {
	left := slices.Clone(have)
	for _, w := range want {
		value := strings.ReplaceAll(w.Value, standIn, namespace)
		i := slices.IndexFunc(left, func(a dn.Attribute) bool { return a.Type.Equal(w.Type) && (value == "*" || value == a.Value) })
		if i < 0 {
			return false
		}
		left = slices.Delete(left, i, i+1)
	}
	return len(left) == 0
}
