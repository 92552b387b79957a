package policy_test

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"errors"
	"math/big"
	"net/netip"
	"strings"
	"testing"
	"time"

	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/policy"
	"certwright.io/certwright/pkg/san"
)

const day = 24 * time.Hour

var now = time.Date(2027, time.March, 1, 12, 0, 0, 0, time.UTC)

type list = []string

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func rules(allowed ...policy.Allowed) (rules []*policy.Rule) {
	for _, a := range allowed {
		rules = append(rules, must(policy.NewRule(a)))
	}
	return rules
}

// asking returns what the namespace shop asks of a built-in template.
func asking(template, subject string, dns ...string) policy.Ask {
	r := issuer.Request{Template: must(issuer.Builtin(template)), Names: san.Names{DNS: dns}}
	if subject != "" {
		r.Subject = must(dn.Parse(subject))
	}
	return policy.Ask{Namespace: "shop", Template: template, Request: r}
}

// offered applies overrides as the authority's owner does, in a template.
func offered(ask policy.Ask, o issuer.Overrides) policy.Ask {
	ask.Request.Template = must(ask.Request.Template.With(o))
	return ask
}

// overriding applies overrides as the requester does.
func overriding(ask policy.Ask, o issuer.Overrides) policy.Ask {
	ask.Overrides = o
	return offered(ask, o)
}

// deniedField returns the field that the rules deny, or "" if they allow the ask.
func deniedField(t *testing.T, rules []*policy.Rule, ask policy.Ask) string {
	t.Helper()
	_, err := policy.Judge(rules, ask, now)
	if denial, ok := errors.AsType[*policy.Denial](err); ok {
		return denial.Field
	} else if err != nil {
		t.Fatal(err)
	}
	return ""
}

func TestTemplatesAndOverrides(t *testing.T) {
	web := asking("server", "", "web.shop.svc")
	ca := asking("ca", "CN=Shop CA")
	limited := offered(ca, issuer.Overrides{Extensions: issuer.Extensions{
		NameConstraints: &issuer.NameConstraints{Permitted: issuer.Subtrees{DNSNames: list{"shop.svc"}}},
	}})
	for name, c := range map[string]struct {
		templates list
		ask       policy.Ask
		denied    string
	}{
		"server by default":        {nil, web, ""},
		"client by default":        {nil, asking("client", "", "web.shop.svc"), ""},
		"no responder by default":  {nil, asking("ocsp_responder", "", "web.shop.svc"), "template"},
		"no CA by default":         {nil, limited, "template"},
		"an empty list":            {list{}, web, "template"},
		"not listed":               {list{"client"}, web, "template"},
		"a CA with constraints":    {list{"ca"}, limited, ""},
		"a CA without":             {list{"ca"}, ca, "template"},
		"a CA that drops them":     {list{"ca"}, overriding(limited, issuer.Overrides{Extensions: issuer.Extensions{Omit: list{"nameConstraints"}}}), "template"},
		"a CA with its own":        {list{"ca"}, overriding(ca, issuer.Overrides{Extensions: issuer.Extensions{NameConstraints: new(limited.Request.Template.NameConstraints())}}), "extensions"},
		"the owner's overrides":    {nil, offered(web, issuer.Overrides{Hash: crypto.SHA512}), ""},
		"the requester's validity": {nil, overriding(web, issuer.Overrides{Validity: 900 * day}), ""},
		"a start":                  {nil, overriding(web, issuer.Overrides{NotBefore: now}), "notBefore"},
		"an end":                   {nil, overriding(web, issuer.Overrides{NotAfter: now.Add(day)}), "notAfter"},
		"a hash":                   {nil, overriding(web, issuer.Overrides{Hash: crypto.SHA512}), "hash"},
		"a serial":                 {nil, overriding(web, issuer.Overrides{Serial: issuer.Serial{Value: big.NewInt(1)}}), "serial"},
		"a key usage":              {nil, overriding(web, issuer.Overrides{Extensions: issuer.Extensions{KeyUsage: x509.KeyUsageCRLSign}}), "extensions"},
		"an emptied list":          {nil, overriding(web, issuer.Overrides{Extensions: issuer.Extensions{CRLDistributionPoints: list{}}}), "extensions"},
	} {
		allowed := policy.Allowed{Templates: c.templates, DNSNames: list{"*.shop.svc"}, Subjects: list{"CN=Shop CA"}}
		if got := deniedField(t, rules(allowed), c.ask); got != c.denied {
			t.Errorf("%s: denied %q, want %q", name, got, c.denied)
		}
	}
}

func TestMaxValidity(t *testing.T) {
	web := asking("server", "", "web.shop.svc")
	for name, c := range map[string]struct {
		limits []time.Duration
		ask    policy.Ask
		end    time.Duration // from now; zero for a denial
	}{
		"no limit":                  {[]time.Duration{0}, web, 395 * day},
		"a template is shortened":   {[]time.Duration{90 * day}, web, 90 * day},
		"and never lengthened":      {[]time.Duration{900 * day}, web, 395 * day},
		"asked for exactly":         {[]time.Duration{90 * day}, overriding(web, issuer.Overrides{Validity: 90 * day}), 90 * day},
		"asked for more":            {[]time.Duration{90 * day}, overriding(web, issuer.Overrides{Validity: 90*day + time.Second}), 0},
		"the most generous rule":    {[]time.Duration{day, 90 * day, 30 * day}, web, 90 * day},
		"a rule without a limit":    {[]time.Duration{day, 0}, web, 395 * day},
		"a template's fixed end":    {[]time.Duration{90 * day}, offered(web, issuer.Overrides{NotAfter: now.Add(91 * day)}), 90 * day},
		"a later start, too long":   {[]time.Duration{90 * day}, offered(web, issuer.Overrides{NotBefore: now.Add(100 * day)}), 190 * day},
		"a later start, and within": {[]time.Duration{90 * day}, offered(web, issuer.Overrides{NotBefore: now.Add(100 * day), Validity: day}), 101 * day},
	} {
		// This rule has no limit, and lends that to nothing that it does not allow.
		all := rules(policy.Allowed{DNSNames: list{"*.bank.svc"}})
		for _, limit := range c.limits {
			all = append(all, rules(policy.Allowed{DNSNames: list{"*.shop.svc"}, MaxValidity: limit})...)
		}
		r, err := policy.Judge(all, c.ask, now)
		if _, end := r.Template.Period(now); c.end != 0 && (err != nil || end.Sub(now) != c.end) {
			t.Errorf("%s: ends after %v, with the error %v; want %v", name, end.Sub(now), err, c.end)
		} else if c.end == 0 && deniedField(t, all, c.ask) != "validity" {
			t.Errorf("%s: got %v, want the validity denied", name, err)
		}
	}
}

func TestTheNearestDenialIsReported(t *testing.T) {
	shop := policy.Allowed{DNSNames: list{"*.{namespace}.svc", "shop.example"}, MaxValidity: 90 * day}
	bank := policy.Allowed{DNSNames: list{"*.bank.svc"}}
	clients := policy.Allowed{Templates: list{"client"}, DNSNames: list{"**"}}
	for _, c := range []struct {
		allowed []policy.Allowed
		ask     policy.Ask
		want    string
	}{
		{nil, asking("server", "", "web.shop.svc"), `template: "server" is not allowed for namespace shop; allowed: nothing`},
		{[]policy.Allowed{{}}, asking("server", "", "web.shop.svc"), `dnsNames[0]: "web.shop.svc" is not allowed for namespace shop; allowed: nothing`},
		// Each name has its rule, but no rule has both.
		{[]policy.Allowed{clients, bank, shop}, asking("server", "", "web.shop.svc", "DB.bank.svc"), `dnsNames[1]: "db.bank.svc" is not allowed for namespace shop; allowed: *.shop.svc, shop.example`},
		{[]policy.Allowed{shop, bank, clients}, asking("server", "", "web.shop.svc", "DB.bank.svc"), `dnsNames[1]: "db.bank.svc" is not allowed for namespace shop; allowed: *.shop.svc, shop.example`},
		{[]policy.Allowed{bank, shop}, overriding(asking("server", "", "shop.example"), issuer.Overrides{Validity: 91 * day}), `validity: "91d" is not allowed for namespace shop; allowed: up to 90d`},
	} {
		if _, err := policy.Judge(rules(c.allowed...), c.ask, now); err == nil || err.Error() != c.want {
			t.Errorf("\n got %v\nwant %s", err, c.want)
		}
	}
}

func TestANamespaceIsOneLabel(t *testing.T) {
	for _, namespace := range (list{"", "*", "a.b", "a/b", "Shop", "shop\n", strings.Repeat("a", 64)}) {
		ask := asking("server", "", "a.b.svc")
		ask.Namespace = namespace
		if _, err := policy.Judge(rules(policy.Allowed{DNSNames: list{"**"}}), ask, now); err == nil || !strings.HasPrefix(err.Error(), "namespace: ") {
			t.Errorf("%q: got %v", namespace, err)
		}
	}
}

func TestBadRules(t *testing.T) {
	for want, all := range map[string][]policy.Allowed{
		"maxValidity: ": {{MaxValidity: -day}, {MaxValidity: time.Millisecond}},
		"ipRanges[0]: ": {{IPRanges: []netip.Prefix{{}}}, {IPRanges: []netip.Prefix{netip.MustParsePrefix("::ffff:10.0.0.0/104")}}},
		"dnsNames[1]: ": {{DNSNames: list{"a.example", "a b"}}},
	} {
		for _, allowed := range all {
			if _, err := policy.NewRule(allowed); !strings.HasPrefix(cmp.Or(err, errors.New("none")).Error(), want) {
				t.Errorf("%+v: got the error %v, want %s", allowed, err, want)
			}
		}
	}
}
