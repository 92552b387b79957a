package policy

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"certwright.io/certwright/internal/encoding/othername"
	"certwright.io/certwright/pkg/san"
)

func (r *Rule) judgeNames(t *trial, names san.Names) {
	dns, emails, uris := r.dns.bind(t.namespace), r.emails.bind(t.namespace), r.uris.bind(t.namespace)
	for i, name := range names.DNS {
		t.check(dns(name), fmt.Sprintf("dnsNames[%d]", i), name, r.dns.texts...)
	}
	for i, ip := range names.IPs {
		r.judgeIP(t, fmt.Sprintf("ipAddresses[%d]", i), ip)
	}
	for i, address := range names.Emails {
		t.check(emails(address), fmt.Sprintf("emailAddresses[%d]", i), address, r.emails.texts...)
	}
	for i, uri := range names.URIs {
		t.check(uris(uri), fmt.Sprintf("uris[%d]", i), uri, r.uris.texts...)
	}
}

func judgeOtherNames(t *trial, ask Ask) {
	for i, der := range ask.Request.Names.Other {
		isOffered := slices.ContainsFunc(ask.OfferedNames, func(offered []byte) bool { return bytes.Equal(offered, der) })
		if name, isText := othername.FromDER(der); isText {
			t.check(isOffered, fmt.Sprintf("otherNames[%d]", i), name.String(), "those that the authority's owner offers in the template's otherNames")
		} else {
			t.check(isOffered, "csr", "another kind of alternative name", "DNS names, IP addresses, e-mail addresses and URIs")
		}
	}
}

func (r *Rule) judgeIP(t *trial, field string, ip netip.Addr) {
	ranges := make([]string, len(r.ipRanges))
	for i, prefix := range r.ipRanges {
		ranges[i] = prefix.String()
	}
	t.check(slices.ContainsFunc(r.ipRanges, func(p netip.Prefix) bool { return p.Contains(ip) }), field, ip.String(), ranges...)
}

func compileHost(pattern, namespace string) (matcher[string], error) {
	g, err := hostGlob(strings.TrimSpace(fill(pattern, namespace)), san.ParseDNS)
	return func(name string) bool { return g.match(strings.Split(name, ".")) }, err
}

func compileEmail(pattern, namespace string) (matcher[string], error) {
	mailbox, domain, found := strings.Cut(strings.TrimSpace(fill(pattern, namespace)), "@")
	if !found {
		return nil, errors.New("it has no @; write it like *@acme.example")
	}
	local, err := newGlob([]string{mailbox})
	if err != nil {
		return nil, err
	}
	host, err := hostGlob(domain, func(domain string) (string, error) {
		address, err := san.ParseEmail(mailbox + "@" + domain)
		_, domain, _ = strings.Cut(address, "@")
		return domain, err
	})
	return func(address string) bool {
		mailbox, domain, _ := strings.Cut(address, "@") // The normal form has only one.
		return local.match([]string{mailbox}) && host.match(strings.Split(domain, "."))
	}, err
}
