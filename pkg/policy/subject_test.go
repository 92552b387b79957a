package policy_test

import (
	"net/netip"
	"testing"

	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/policy"
	"certwright.io/certwright/pkg/san"
)

func TestSubjects(t *testing.T) {
	for _, c := range []struct {
		pattern         string
		allowed, denied list
	}{
		{"O=Other", list{"", "CN=web.shop.svc", "CN=WEB.shop.svc."}, list{"CN=db.shop.svc", "CN=admin", "/O=ACME/CN=web.shop.svc", "/CN=web.shop.svc+O=ACME", "/CN=web.shop.svc/CN=admin"}},
		{
			"/O=ACME Inc./CN=*",
			list{"O=ACME Inc., CN=Zoë Smith", "/O=ACME Inc./CN=admin", "/O=ACME Inc./CN=db.shop.svc", "/O=ACME Inc./CN=*.shop.svc", "/O=ACME Inc./CN=10.0.0.1"},
			list{"/CN=a/O=ACME Inc.", "/O=acme inc./CN=a", "/O=ACME Inc.", "/O=ACME Inc./O=system:masters/CN=a", "/O=ACME Inc./CN=a+O=system:masters", `/O=ACME Inc.\/CN=a`},
		},
		{
			"CN=*", list{"CN=alice", "CN=J. Smith"},
			list{"CN=db.bank.svc", "CN=DB.bank.svc.", "CN=db。bank。svc", "CN=*.bank.svc", "CN=w*.shop.svc", "CN=*", "CN=a-.bank.svc", "CN=localhost", "CN=192.0.2.1", "CN=[::1]", "CN=127.1"},
		},
		{"/OU=team-{namespace}", list{"OU=team-shop"}, list{"OU=team-bank", "OU=team-z", "OU=team-{namespace}"}},
		{"/OU=*+OU=a", list{"/OU=a+OU=b", "/OU=b+OU=a"}, list{"/OU=a", "/OU=b+OU=c", "/OU=a/OU=b", "/OU=a+OU=b+OU=c"}},
	} {
		all := rules(policy.Allowed{DNSNames: list{"*.shop.svc"}, IPRanges: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}, Subjects: list{c.pattern}})
		for want, subjects := range map[string]list{"": c.allowed, "subject": c.denied} {
			for _, subject := range subjects {
				if got := deniedField(t, all, asking("server", subject, "web.shop.svc")); got != want {
					t.Errorf("%s against %s: denied %q, want %q", subject, c.pattern, got, want)
				}
			}
		}
	}
}

func TestACommonNameCannotPassForAHost(t *testing.T) {
	all := rules(policy.Allowed{DNSNames: list{"*.shop.svc"}, EmailAddresses: list{"*@acme.example"}, Subjects: list{"CN=*"}})
	withMail := func(ask policy.Ask) policy.Ask {
		ask.Request.Names = san.Names{Emails: list{"a@acme.example"}}
		return ask
	}
	extended := func(ask policy.Ask, e issuer.Extensions) policy.Ask {
		return offered(ask, issuer.Overrides{Extensions: e})
	}
	for name, c := range map[string]struct {
		ask    policy.Ask
		denied string
	}{
		"promoted":                 {asking("server", "CN=web.shop.svc"), ""},
		"promoted, and foreign":    {asking("server", "CN=db.bank.svc"), "dnsNames[0]"},
		"promoted, and one word":   {asking("server", "CN=kubernetes"), "dnsNames[0]"},
		"a client's word":          {asking("client", "CN=kubernetes"), ""},
		"a client's host":          {asking("client", "CN=db.bank.svc"), "subject"},
		"its own address":          {withMail(asking("server", "CN=a@acme.example")), ""},
		"behind an address":        {withMail(asking("server", "CN=kubernetes")), "subject"},
		"with a final dot":         {withMail(asking("server", "CN=kubernetes.")), "subject"},
		"with the names omitted":   {extended(asking("server", "CN=kubernetes", "web.shop.svc"), issuer.Extensions{Omit: list{"subjectAltName"}}), "subject"},
		"with unrestricted usages": {extended(asking("client", "CN=kubernetes"), issuer.Extensions{Omit: list{"extendedKeyUsage"}}), "subject"},
		"with any usage":           {extended(asking("client", "CN=kubernetes"), issuer.Extensions{ExtendedKeyUsage: list{"any"}}), "subject"},
	} {
		if got := deniedField(t, all, c.ask); got != c.denied {
			t.Errorf("%s: denied %q, want %q", name, got, c.denied)
		}
	}
}
