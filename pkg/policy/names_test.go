package policy_test

import (
	"cmp"
	"net/netip"
	"strings"
	"testing"
	"time"

	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/policy"
	"certwright.io/certwright/pkg/san"
)

// allowing returns a rule's content with one pattern, in the list of that name.
func allowing(field, pattern string) policy.Allowed {
	return map[string]policy.Allowed{
		"dnsNames": {DNSNames: list{pattern}}, "uris": {URIs: list{pattern}},
		"emailAddresses": {EmailAddresses: list{pattern}}, "subjects": {Subjects: list{pattern}},
	}[field]
}

func naming(field, name, namespace string) policy.Ask {
	names := map[string]san.Names{"dnsNames": {DNS: list{name}}, "uris": {URIs: list{name}}, "emailAddresses": {Emails: list{name}}}
	return policy.Ask{Namespace: namespace, Template: "server", Request: issuer.Request{Names: names[field]}}
}

func TestNamePatterns(t *testing.T) {
	const spiffe = "spiffe://acme.internal/ns/"
	long := strings.Repeat("a", 58)
	widest := strings.Repeat(long+"bbbbb.", 3) + long + "c" // leaves room for one more letter and its dot
	for field, cases := range map[string][]struct {
		pattern, namespace string
		allowed, denied    list
	}{
		"dnsNames": {
			{"web.shop.svc", "", list{"web.shop.svc", "WEB.Shop.svc."}, list{"*.shop.svc", "a.web.shop.svc", "web.shop.svc.example", "webxshop.svc"}},
			{" *.{namespace}.SVC. ", "", list{"web.shop.svc", "*.shop.svc"}, list{"shop.svc", "a.b.shop.svc", "*.a.shop.svc", "web.bank.svc", "web.shop2.svc", "*.svc"}},
			{"**.shop.svc", "", list{"a.shop.svc", "a.b.c.shop.svc", "*.shop.svc", "*.a.shop.svc"}, list{"shop.svc", "a.noshop.svc"}},
			{"web.*.svc", "", list{"web.shop.svc"}, list{"*.shop.svc", "web.svc"}},
			{"a.**.b.**", "", list{"a.x.b.y", "a.b.b.b.b"}, list{"a.b.y", "a.x.b"}},
			{"*.Bücher.example", "", list{"a.bücher.example", "a.xn--bcher-kva.example", "a.BÜCHER。example"}, list{"a.bucher.example"}},
			{"*.xn--bcher-kva.example", "", list{"a.bücher.example"}, nil},
			{"*.שלום.example", "", list{"a.שלום.example"}, nil},
			{"bücher-{namespace}.example", "", list{"bücher-shop.example"}, list{"bücher-bank.example", "bücher-z.example"}},
			{"{namespace}.example", "x", list{"x.example"}, list{"a.example"}},
			{"x.example", "", list{"x.example"}, list{"a.example", "*.example"}},
			{"z.example", "", list{"z.example"}, list{"shop.example"}},
			{long + "-{namespace}.example", "", list{long + "-shop.example"}, nil},
			{long + "-{namespace}.example", "too-long", nil, list{long + "-too.example"}},
			{"**." + widest, "", list{"a." + widest}, nil},
		},
		"emailAddresses": {
			{"*@ACME.example", "", list{"a@acme.example", "A.b+c@Acme.Example."}, list{"a@eu.acme.example", "acme.example@b.example"}},
			{"{namespace}@**.bücher.example", "", list{"shop@a.b.xn--bcher-kva.example"}, list{"Shop@a.bücher.example", "*@a.bücher.example", "shop@bücher.example"}},
		},
		"uris": {
			{
				spiffe + "{namespace}/**", "",
				list{spiffe + "shop/web", spiffe + "shop/sa/web", "SPIFFE://ACME.internal./ns/%73hop/web", spiffe + "bank/../shop/web"},
				list{
					spiffe + "shop", spiffe + "shop/", spiffe + "shop//web", spiffe + "Shop/web", spiffe + "shop2/web",
					spiffe + "shop/../bank/web", spiffe + "shop/%2e%2E/bank/web", spiffe + "shop/..%2fbank", spiffe + "shop/..%5Cbank",
					spiffe + "shop/%252e%252e/bank", spiffe + "shop/..;/bank", spiffe + "shop/..%3b/bank", spiffe + "shop/a%00",
					spiffe + "shop/web?a", spiffe + "shop/web?", spiffe + "shop/web#", "spiffe://acme.internal:1/ns/shop/web",
					"https://acme.internal/ns/shop/web", "spiffe://acme.internal.example/ns/shop/web", "spiffe:/acme.internal/ns/shop/web",
				},
			},
			{spiffe + "*/web", "", list{spiffe + "a/web"}, list{spiffe + "a/b/web", spiffe + "/web", spiffe + "a/web/"}},
			{spiffe + "%2A", "", list{spiffe + "%2a"}, list{spiffe + "a", spiffe + "*"}},
			{"https://*.bü{namespace}.example:8443/?a={namespace}", "", list{"https://a.büshop.example:8443/?a=shop"}, list{"https://a.büshop.example/?a=shop", "https://a.büshop.example:8443/?a=bank"}},
			{"https://[2001:DB8:0::1]/*", "", list{"https://[2001:db8::1]/a"}, list{"https://[2001:db8::2]/a"}},
			{"urn:acme:{namespace}/**", "", list{"URN:acme:shop/a"}, list{"urn:acme:bank/a", "urn:acme:shop/../acme:bank/a"}},
		},
	} {
		for _, c := range cases {
			all := rules(allowing(field, c.pattern))
			for want, names := range map[string]list{"": c.allowed, field + "[0]": c.denied} {
				for _, name := range names {
					if got := deniedField(t, all, naming(field, name, cmp.Or(c.namespace, "shop"))); got != want {
						t.Errorf("%s against %s: denied %q, want %q", name, c.pattern, got, want)
					}
				}
			}
		}
	}
}

func TestIPRangesAndOtherKindsOfName(t *testing.T) {
	all := rules(policy.Allowed{
		DNSNames: list{"**"}, IPRanges: []netip.Prefix{netip.MustParsePrefix("10.1.2.3/8"), netip.MustParsePrefix("2001:db8::/32")},
	})
	for want, cases := range map[string][]san.Names{
		"":                  {must(san.Parse(nil, list{"10.0.0.0", "::ffff:10.255.255.255", "2001:db8::1"}, nil, nil))},
		"ipAddresses[1]":    {must(san.Parse(nil, list{"10.0.0.1", "11.0.0.0"}, nil, nil)), must(san.Parse(nil, list{"10.0.0.1", "::a00:1"}, nil, nil))},
		"emailAddresses[0]": {{Emails: list{"a@acme.example"}}},
		"uris[0]":           {{URIs: list{"spiffe://acme.example/a"}}},
		"csr":               {{DNS: list{"a.example"}, Other: [][]byte{{0x88, 2, 0x2a, 3}}}},
	} {
		for _, names := range cases {
			if got := deniedField(t, all, policy.Ask{Namespace: "shop", Template: "server", Request: issuer.Request{Names: names}}); got != want {
				t.Errorf("%v: denied %q, want %q", names, got, want)
			}
		}
	}
}

var badPatterns = map[string]list{
	"dnsNames": {
		"", ".", "w*.example", "***.example", "*.{Namespace}.svc", "{{namespace}}.svc", "a..example", "＊.example", "*.a。b.*", "10.0.0.1",
		strings.Repeat("a", 63) + "{namespace}.example",
	},
	"emailAddresses": {"acme.example", "a*@acme.example", "*@", "*@*acme.example", "a@b@acme.example"},
	"uris": {
		"", "acme.internal/*", "*://a/b", "https://a:*/b", "https://a/b?*", "https://a/b#*", "https://a/b*", "https://u@a/b", "https://%2A.example/",
		"https://a/b%2Fc", "https://a/%{namespace}e", "https://a/%2{namespace}", "https://a:{namespace}/", "urn:acme:*", "file:///*",
	},
	"subjects": {"ACME", "CN=web*", "CN=**", `CN=\*`, `CN=\2A`, `/CN=\x2a`, `CN="*"`, "CN=#0c012a", `CN=\7Bnamespace\7D`, `CN=\{namespace}`, "{namespace}=a", "CN={ns}"},
}

func TestBadPatterns(t *testing.T) {
	for field, patterns := range badPatterns {
		for _, pattern := range patterns {
			if _, err := policy.NewRule(allowing(field, pattern)); err == nil || !strings.HasPrefix(err.Error(), field+"[0]: ") {
				t.Errorf("%s %q: got %v", field, pattern, err)
			}
		}
	}
}

// A pattern with no * must allow its own text at most, however it is spelled,
// and no pattern may panic.
func FuzzPattern(f *testing.F) {
	for _, patterns := range badPatterns {
		for _, pattern := range patterns {
			f.Add(pattern, "a.example")
		}
	}
	f.Add("**.bü{namespace}.example", "a.büshop.example")
	f.Add("{namespace}.example", "shop.example")
	f.Add("{namespace}@a.example", "shop@a.example")
	f.Add("spiffe://a/{namespace}/b", "spiffe://A/shop/./b")
	f.Add("/O={namespace}+OU=*", "/OU=a+O=shop")
	normalizers := map[string]func(string) (string, error){"dnsNames": san.ParseDNS, "emailAddresses": san.ParseEmail, "uris": san.ParseURI}
	f.Fuzz(func(t *testing.T, pattern, name string) {
		allows := func(rule *policy.Rule, ask policy.Ask) bool {
			_, err := policy.Judge([]*policy.Rule{rule}, ask, time.Time{})
			return err == nil
		}
		literal := strings.ReplaceAll(pattern, "{namespace}", "shop")
		for field, normalize := range normalizers {
			rule, err := policy.NewRule(allowing(field, pattern))
			if err != nil {
				continue
			}
			have, _ := normalize(name)
			want, _ := normalize(literal)
			if allowed := allows(rule, naming(field, name, "shop")); !strings.Contains(pattern, "*") && allowed != (have != "" && have == want) {
				t.Errorf("%s: %q allows %q: %t", field, pattern, name, allowed)
			}
		}
		rule, err := policy.NewRule(allowing("subjects", pattern))
		subject, subjectErr := dn.Parse(name)
		if err == nil && subjectErr == nil && allows(rule, policy.Ask{Namespace: "shop", Template: "client", Request: issuer.Request{Subject: subject}}) {
			if want, err := dn.Parse(literal); err == nil && !strings.Contains(pattern, "*") && !want.Equal(subject) {
				t.Errorf("subjects: %q allows %q", pattern, name)
			}
		}
	})
}
