package policy

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"certwright.io/certwright/pkg/san"
)

func (r *Rule) judgeNames(t *trial, names san.Names) {
	for i, name := range names.DNS {
		t.check(r.dns.match(name, t.namespace), fmt.Sprintf("dnsNames[%d]", i), name, r.dns.texts...)
	}
	for i, ip := range names.IPs {
		r.judgeIP(t, fmt.Sprintf("ipAddresses[%d]", i), ip)
	}
	for i, address := range names.Emails {
		t.check(r.emails.match(address, t.namespace), fmt.Sprintf("emailAddresses[%d]", i), address, r.emails.texts...)
	}
	for i, uri := range names.URIs {
		t.check(r.uris.match(uri, t.namespace), fmt.Sprintf("uris[%d]", i), uri, r.uris.texts...)
	}
	t.check(len(names.Other) == 0, "csr", "another kind of alternative name", "DNS names, IP addresses, e-mail addresses and URIs")
}

func (r *Rule) judgeIP(t *trial, field string, ip netip.Addr) {
	ranges := make([]string, len(r.ipRanges))
	for i, prefix := range r.ipRanges {
		ranges[i] = prefix.String()
	}
	t.check(slices.ContainsFunc(r.ipRanges, func(p netip.Prefix) bool { return p.Contains(ip) }), field, ip.String(), ranges...)
}

// Wildcards are spelled as these while a pattern goes through the very
// normaliser that names do.
var (
	hideWildcards = strings.NewReplacer("**", "x0many0x", "*", "x0one0x")
	showWildcards = strings.NewReplacer("x0many0x", "**", "x0one0x", "*")
)

func normalizePattern(pattern string, normalize func(string) (string, error)) (string, error) {
	pattern, err := withStandIn(pattern)
	if err != nil {
		return "", err
	}
	if pattern, err = normalize(hideWildcards.Replace(pattern)); err != nil {
		return "", errors.New(strings.ReplaceAll(showWildcards.Replace(err.Error()), standIn, placeholder))
	}
	return pattern, nil
}

func hostGlob(hidden string) (glob, error) {
	return newGlob(strings.Split(showWildcards.Replace(hidden), "."))
}

func compileHost(pattern string) (matcher[string], error) {
	pattern, err := normalizePattern(pattern, san.ParseDNS)
	if err != nil {
		return nil, err
	}
	g, err := hostGlob(pattern)
	return func(name, namespace string) bool { return g.match(strings.Split(name, "."), namespace) }, err
}

func compileEmail(pattern string) (matcher[string], error) {
	pattern, err := normalizePattern(pattern, san.ParseEmail)
	if err != nil {
		return nil, err
	}
	at := strings.LastIndex(pattern, "@")
	local, localErr := newGlob([]string{showWildcards.Replace(pattern[:at])})
	host, hostErr := hostGlob(pattern[at+1:])
	return func(address, namespace string) bool {
		// A second @, inside quotes, is where mail software disagrees on the domain.
		parts := strings.Split(address, "@")
		return len(parts) == 2 && local.match(parts[:1], namespace) && host.match(strings.Split(parts[1], "."), namespace)
	}, errors.Join(localErr, hostErr)
}

// ambiguous matches what servers disagree on in a path, and what could thereby
// climb out of it: escaped separators, escaped escapes, and "..;".
var ambiguous = regexp.MustCompile(`(?i)%2f|%5c|%25|%00|\\|(^|/)\.\.?;`).MatchString

type uriParts struct {
	// exact is everything that takes no wildcard.
	exact      string
	host, path []string
}

func splitURI(uri string) (uriParts, bool) {
	u, err := url.Parse(uri)
	if err != nil {
		return uriParts{}, false
	}
	path := u.EscapedPath() + u.Opaque
	return uriParts{
		exact: strings.Join([]string{u.Scheme, fmt.Sprint(u.Opaque != "", u.User != nil), u.User.String(), u.Port(), u.RawQuery, u.EscapedFragment()}, " "),
		host:  strings.Split(u.Hostname(), "."),
		path:  strings.Split(strings.TrimPrefix(path, "/"), "/"),
	}, !ambiguous(path)
}

func compileURI(pattern string) (matcher[string], error) {
	pattern, err := normalizePattern(pattern, san.ParseURI)
	if err != nil {
		return nil, err
	}
	want, ok := splitURI(pattern)
	if !ok || showWildcards.Replace(want.exact) != want.exact {
		return nil, errors.New("only the host and the path may have wildcards, and the path no escaped separator")
	}
	host, hostErr := hostGlob(strings.Join(want.host, "."))
	path, pathErr := newGlob(strings.Split(showWildcards.Replace(strings.Join(want.path, "/")), "/"))
	return func(uri, namespace string) bool {
		have, ok := splitURI(uri)
		return ok && have.exact == strings.ReplaceAll(want.exact, standIn, namespace) &&
			host.match(have.host, namespace) && path.match(have.path, namespace)
	}, errors.Join(hostErr, pathErr)
}
