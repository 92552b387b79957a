package policy_test

import (
	"crypto/x509"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/policy"
	"certwright.io/certwright/pkg/san"
	"certwright.io/certwright/test/rig/testinput"
)

// naive judges a signed certificate with regular expressions and the standard
// library alone. It shares no code with the package.
type naive struct {
	policy.Allowed
	namespace string
}

func (n naive) matches(patterns list, separator, value string) bool {
	part := "[^@" + separator + "]+"
	expand := strings.NewReplacer(`\*\*`, part+"(["+separator+"]"+part+")*", `\*`, part, `\{namespace\}`, n.namespace)
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		return regexp.MustCompile("^" + expand.Replace(regexp.QuoteMeta(pattern)) + "$").MatchString(value)
	})
}

// host tries a wildcard on a label that no pattern spells out.
func (n naive) host(name string) bool {
	return n.matches(n.DNSNames, ".", strings.Replace(strings.ToLower(strings.TrimSuffix(name, ".")), "*", "unlisted", 1))
}

func (n naive) address(ip net.IP) bool {
	return slices.ContainsFunc(n.IPRanges, func(p netip.Prefix) bool {
		_, network, _ := net.ParseCIDR(p.String())
		return network.Contains(ip)
	})
}

func (n naive) subject(c *x509.Certificate) bool {
	text := ""
	cn := c.Subject.CommonName
	for _, a := range c.Subject.Names {
		text += "/" + map[string]string{"2.5.4.3": "CN", "2.5.4.10": "O"}[a.Type.String()] + "=" + a.Value.(string)
	}
	ip := net.ParseIP(cn)
	if ip != nil && !n.address(ip) {
		return false
	}
	if ip == nil && strings.Contains(cn, ".") && !n.host(cn) {
		return false
	}
	ownName := slices.Contains(c.DNSNames, strings.ToLower(cn)) || slices.ContainsFunc(c.IPAddresses, ip.Equal)
	onlyOwnName := text == "/CN="+cn && ownName
	return text == "" || onlyOwnName || n.matches(n.Subjects, "/", text)
}

func (n naive) allows(c *x509.Certificate) bool {
	template := "client"
	if slices.Contains(c.ExtKeyUsage, x509.ExtKeyUsageServerAuth) {
		template = "server"
	}
	templateListed := n.Templates == nil || slices.Contains(n.Templates, template)
	withinLimit := n.MaxValidity == 0 || c.NotAfter.Sub(now) <= n.MaxValidity
	startsNow := now.Sub(c.NotBefore) == 5*time.Minute
	ok := !c.IsCA && templateListed && withinLimit && startsNow && n.subject(c)
	for _, name := range c.DNSNames {
		ok = ok && n.host(name)
	}
	for _, ip := range c.IPAddresses {
		ok = ok && n.address(ip)
	}
	for _, address := range c.EmailAddresses {
		ok = ok && n.matches(n.EmailAddresses, ".", address)
	}
	for _, uri := range c.URIs {
		// Path is unescaped, as a careless server would read it.
		ok = ok && !strings.Contains(uri.Path, "..") && n.matches(n.URIs, "/", uri.Scheme+"://"+uri.Host+uri.Path)
	}
	return ok
}

func some(t *rapid.T, most int, label, expression string) list {
	return rapid.SliceOfN(rapid.StringMatching(expression), 1, most).Draw(t, label)
}

func drawAllowed(t *rapid.T) policy.Allowed {
	return policy.Allowed{
		Templates:      rapid.SampledFrom([]list{nil, nil, {"server"}, {"client", "ca"}}).Draw(t, "templates"),
		DNSNames:       some(t, 4, "dnsNames", `(\*|\*\*|web)\.(\{namespace\}|\*|bank)\.svc`),
		EmailAddresses: some(t, 3, "emailAddresses", `(\*|\{namespace\})@(\*\.)?acme\.example`),
		URIs:           some(t, 3, "uris", `spiffe://acme/(\{namespace\}|\*)/(\*\*|\*|web)`),
		Subjects:       some(t, 3, "subjects", `(/O=(\{namespace\}|\*))?/CN=(\*|alice)`),
		IPRanges:       []netip.Prefix{netip.MustParsePrefix(rapid.StringMatching(`10\.0\.0\.0/(8|16)|::/0`).Draw(t, "ipRanges"))},
		MaxValidity:    rapid.SampledFrom([]time.Duration{0, 30 * day, 90 * day}).Draw(t, "maxValidity"),
	}
}

func drawAsk(t *rapid.T) policy.Ask {
	const host = `(web|WEB|\*|a\.b)\.(shop|bank)\.svc`
	ask := asking(
		rapid.SampledFrom(list{"server", "client", "server", "client", "server", "client", "ca"}).Draw(t, "template"),
		rapid.OneOf(rapid.Just(""), rapid.StringMatching(`(/O=(shop|bank))?/CN=(alice|10\.[01]\.0\.1|`+host+`)`)).Draw(t, "subject"))
	ask.Namespace = rapid.SampledFrom(list{"shop", "bank"}).Draw(t, "namespace")
	names := &ask.Request.Names
	for _, kind := range rapid.SliceOfN(rapid.IntRange(0, 4), 1, 2).Draw(t, "kinds") {
		switch kind {
		case 0:
			names.DNS = append(names.DNS, rapid.StringMatching(host+`\.?`).Draw(t, "host"))
		case 1:
			names.IPs = append(names.IPs, must(san.ParseIP(rapid.StringMatching(`(::ffff:)?1[01]\.[01]\.0\.1`).Draw(t, "ip"))))
		case 2:
			names.Emails = append(names.Emails, rapid.StringMatching(`(shop|bank)@(eu\.)?(acme|ACME)\.example`).Draw(t, "address"))
		case 3:
			names.URIs = append(names.URIs, rapid.StringMatching(`spiffe://acme/(shop|bank)(/(web|bank|\.\.|%2e%2e|\.\.%2Fbank)){1,2}`).Draw(t, "uri"))
		default: // No name, so that a CN may be promoted.
		}
	}
	return overriding(ask, rapid.SampledFrom([]issuer.Overrides{
		{}, {}, {}, {}, {Validity: day}, {Validity: 60 * day}, {NotBefore: now.Add(-day)},
	}).Draw(t, "overrides"))
}

func TestWhateverIsIssuedSatisfiesANaiveChecker(t *testing.T) {
	key := must(keys.Generate(keys.ECDSAP256))
	ca := must(issuer.New([]*x509.Certificate{must(issuer.SelfSign(asking("root_ca", "CN=Root").Request, key, now))}, key))
	asked, issued := 0, 0
	testinput.Property(t, func(t *rapid.T) {
		allowed := rapid.SliceOfN(rapid.Custom(drawAllowed), 2, 3).Draw(t, "rules")
		all := rules(allowed...)
		for _, ask := range rapid.SliceOfN(rapid.Custom(drawAsk), 30, 30).Draw(t, "asks") {
			asked++
			r, err := policy.Judge(all, ask, now)
			if err != nil {
				continue
			}
			issued++
			r.PublicKey = key.Public()
			c := must(x509.ParseCertificate(must(ca.Issue(r, now)).Raw))
			if !slices.ContainsFunc(allowed, func(a policy.Allowed) bool { return naive{a, ask.Namespace}.allows(c) }) {
				t.Fatalf("%s got %s %v %v %v %v until %v", ask.Namespace, c.Subject, c.DNSNames, c.IPAddresses, c.EmailAddresses, c.URIs, c.NotAfter)
			}
		}
	})
	t.Logf("%d of %d were issued", issued, asked)
	if issued < asked/10 || issued > asked*9/10 {
		t.Error("that is too one-sided to show anything")
	}
}
