package policy

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/san"
)

type subject = [][]dn.Attribute

var (
	// hostLike matches a CN that is no valid name, but that a lax client could
	// still match with one: w*.example.com, a-.example.com, 127.1.
	hostLike = regexp.MustCompile(`[*\x00]|^[\w-]+(\.[\w-]+)+\.?$`).MatchString
	// escapedMark matches a * or a brace that was written so as to be literal.
	escapedMark = regexp.MustCompile(`\\[*{}]|"\*"`).MatchString
)

func (r *Rule) judgeSubject(t *trial, request issuer.Request) {
	rdns := request.Subject.RDNs()
	commonNames := request.Subject.Values("CN")
	if len(rdns) == 0 {
		return
	}
	onlyCN := len(rdns) == 1 && len(rdns[0]) == 1 && len(commonNames) == 1
	if onlyCN && isOneOf(commonNames[0], request.Names) {
		return
	}
	t.check(r.subjects.bind(t.namespace)(rdns), "subject", request.Subject.String(),
		append([]string{"none", "only a CN that is one of its names"}, r.subjects.texts...)...)

	// Older clients take a CN for a host name, whatever else the certificate says.
	for _, cn := range commonNames {
		if ip, err := san.ParseIP(cn); err == nil {
			r.judgeIP(t, "subject", ip)
			continue
		}
		host, err := san.ParseDNS(cn)
		switch {
		case err == nil && takenForHost(cn, host, request):
			t.check(r.dns.bind(t.namespace)(host), "subject", "CN="+cn, r.dns.texts...)
		case err != nil && hostLike(cn):
			t.check(false, "subject", "CN="+cn, r.dns.texts...)
		}
	}
}

// takenForHost reports whether an older client could take the CN, whose normal
// form is host, for the name of a host.
func takenForHost(cn, host string, request issuer.Request) bool {
	if strings.Contains(host, ".") || host == "localhost" {
		return true
	}
	// A single word is a host only where such a client would fall back on it.
	fallback := request.Template.MayServe() && len(request.Names.DNS) == 0
	return fallback && strings.EqualFold(host, strings.TrimSuffix(cn, "."))
}

func isOneOf(cn string, names san.Names) bool {
	if host, err := san.ParseDNS(cn); err == nil && slices.Contains(names.DNS, host) {
		return true
	}
	if ip, err := san.ParseIP(cn); err == nil && slices.Contains(names.IPs, ip) {
		return true
	}
	return slices.Contains(names.Emails, cn) || slices.Contains(names.URIs, cn)
}

// compileSubject fills in the namespace after parsing, so that it stays text.
func compileSubject(pattern, namespace string) (matcher[subject], error) {
	want, err := dn.ParseAttributes(pattern)
	if err != nil {
		return nil, err
	}
	marks := 0
	for _, rdn := range want {
		for i, a := range rdn {
			if a.Value != "*" && strings.Contains(a.Value, "*") {
				return nil, errors.New("* stands for a whole value; put nothing beside it")
			}
			marks += countMarks(a.Value)
			rdn[i].Value = fill(a.Value, namespace)
		}
		// Exact values claim their attribute first, and wildcards take what is left.
		slices.SortStableFunc(rdn, func(a, b dn.Attribute) int { return strings.Count(a.Value, "*") - strings.Count(b.Value, "*") })
	}
	// Parsing drops escapes, after which a literal * would pass for a wildcard.
	if marks != countMarks(pattern) || escapedMark(pattern) {
		return nil, errors.New("a pattern cannot hold a literal * or brace; write * and " + placeholder + " without escapes or quotes")
	}
	return func(have subject) bool { return slices.EqualFunc(want, have, matchRDN) }, nil
}

func countMarks(text string) int { return strings.Count(text, "*") + strings.Count(text, "{") }

// matchRDN pairs attributes off, since those of one RDN have no order.
func matchRDN(want, have []dn.Attribute) bool {
	left := slices.Clone(have)
	for _, w := range want {
		i := slices.IndexFunc(left, func(a dn.Attribute) bool { return a.Type.Equal(w.Type) && (w.Value == "*" || w.Value == a.Value) })
		if i < 0 {
			return false
		}
		left = slices.Delete(left, i, i+1)
	}
	return len(left) == 0
}
