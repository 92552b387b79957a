package san_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"crypto/x509/pkix"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/pkg/san"
	"certwright.io/certwright/test/rig/openssltest"
	"certwright.io/certwright/test/rig/testinput"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// table checks a parser against normal forms and against parts of messages.
func table(t *testing.T, parse func(string) (string, error), good, bad map[string]string) {
	t.Helper()
	for input, want := range good {
		if got, err := parse(input); err != nil || got != want {
			t.Errorf("%q: got %q, %v; want %q", input, got, err, want)
		}
	}
	for input, says := range bad {
		if got, err := parse(input); err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %q, %v; want an error with %q", input, got, err, says)
		}
	}
}

func TestParseDNS(t *testing.T) {
	longest := strings.Repeat("a.", 126) + "a"
	table(t, san.ParseDNS, map[string]string{
		"\tWeb.Example.COM.\n": "web.example.com",
		"localhost":            "localhost",
		"_sip._tcp.r3--x.test": "_sip._tcp.r3--x.test",
		"*.Bücher.example":     "*.xn--bcher-kva.example",
		"XN--BCHER-KVA.test":   "xn--bcher-kva.test",
		"faß.de":               "xn--fa-hia.de",
		"例え。テスト。":              "xn--r8jz45g.xn--zckzah",
		longest + ".":          longest,
	}, map[string]string{
		"10.0.0.1":                   "ipAddresses",
		"[2001:db8::1]":              "ipAddresses",
		"https://me:hunter2@a.test/": "uris",
		"ops@a.test":                 "emailAddresses",
		"010.0.0.1":                  "last label is a number",
		"a.test:443":                 "port",
		"a.test,b.test":              "entry of its own",
		"":                           "empty",
		"a..test":                    "empty label",
		"a.test..":                   "empty label",
		"*":                          "whole first label",
		"w*.test":                    "whole first label",
		"*.*.test":                   "whole first label",
		"-a.test":                    "hyphen",
		"a\x00.test":                 `"\x00"`,
		"xn--a.test":                 "internationalised",
		"\xff.test":                  "internationalised",
		strings.Repeat("a", 64):      "63 is the most",
		"a" + longest:                "longer than 253",
		"*." + longest:               "longer than 253",
	})
}

func TestParseIP(t *testing.T) {
	table(t, func(s string) (string, error) {
		ip, err := san.ParseIP(s)
		return ip.String(), err
	}, map[string]string{
		"192.0.2.1\n":      "192.0.2.1",
		"[2001:DB8:0::1]":  "2001:db8::1",
		"::ffff:192.0.2.1": "192.0.2.1",
	}, map[string]string{
		"fe80::1%eth0":  "zone",
		"10.0.0.0/8":    "range",
		"192.0.2.1:443": "port",
		"a.test":        "dnsNames",
		"192.0.2.256":   "not an IP address",
	})
}

func TestParseEmail(t *testing.T) {
	table(t, san.ParseEmail, map[string]string{
		"O'Neil+ca@Bücher.Example.": "O'Neil+ca@xn--bcher-kva.example",
	}, map[string]string{
		"ops":                               "not a plain e-mail address",
		"Ops <ops@a.test>":                  "not a plain e-mail address",
		"a..b@a.test":                       "not a plain e-mail address",
		"zoë@a.test":                        "only ASCII",
		"a@b.test@c.test":                   "the domain of",
		"a@*.test":                          "the domain of",
		strings.Repeat("a", 65) + "@a.test": "64 is the most",
	})
}

func TestParseURI(t *testing.T) {
	table(t, san.ParseURI, map[string]string{
		"SPIFFE://Acme.Test./ns/Shop":               "spiffe://acme.test/ns/Shop",
		"spiffe://a.test/ns/shop/../bank":           "spiffe://a.test/ns/bank",
		"spiffe://a.test/ns/shop/%2e%2E/bank":       "spiffe://a.test/ns/bank",
		"eXAMPLE://a/./b/../b/%63/%7bfoo%7d":        "example://a/b/c/%7Bfoo%7D", // RFC 3986 §6.2.2
		"https://a.test/../a//b%2f/.":               "https://a.test/a//b%2F/",
		"https://bücher.test:08443/ü?q=%7e/../#%41": "https://xn--bcher-kva.test:8443/%C3%BC?q=~/../#A",
		"https://[2001:DB8:0::1]:":                  "https://[2001:db8::1]",
		"https://%61.test":                          "https://a.test",
		"https://192.0.2.1/":                        "https://192.0.2.1/",
		"URN:uuid:F81D":                             "urn:uuid:F81D",
	}, map[string]string{
		"a.test/path":                      "absolute",
		"spiffe:":                          "absolute",
		"file:///etc":                      "its host",
		"https://*.a.test":                 "its host",
		"https://a.test%2f.b.test":         "its host",
		"https://me:hunter2@a.test":        "password",
		"https://a.test:65536":             "port",
		"https://a.test/a b":               "%20",
		`https://a.test/a\..\b`:            "%5C",
		"https://a.test/%4":                "two hex digits",
		"x:/.//a.test":                     "taken for a host",
		"urn:" + strings.Repeat("é", 1000): "longer than 2048",
	})
}

func TestNormalizeRefuses(t *testing.T) {
	for says, names := range map[string]san.Names{
		"dnsNames[2]: ":       {DNS: []string{"a", "a", "-"}},
		"ipAddresses[0]: ":    {IPs: []netip.Addr{{}}},
		"emailAddresses[0]: ": {Emails: []string{"a"}},
		"uris[0]: ":           {URIs: []string{"a"}},
		"otherNames[0]: ":     {Other: [][]byte{{0x82, 1, 'a'}}}, // a DNS name in disguise
		"1000 is the most":    {DNS: slices.Repeat([]string{"a"}, san.MaxNames), Other: [][]byte{{0x88, 1, 42}}},
	} {
		if _, err := names.Normalize(); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

func TestEqualComparesSets(t *testing.T) {
	names := san.Names{DNS: []string{"a", "b"}}
	if !names.Equal(san.Names{DNS: []string{"b", "a", "b"}}) {
		t.Error("order or repeats made a difference")
	}
	for _, other := range []san.Names{
		{DNS: []string{"a", "a"}},
		{DNS: names.DNS, IPs: []netip.Addr{netip.IPv6Loopback()}},
		{DNS: names.DNS, Emails: []string{"a@b"}},
		{DNS: names.DNS, URIs: []string{"a:b"}},
		{DNS: names.DNS, Other: [][]byte{{0x88, 1, 42}}},
	} {
		if names.Equal(other) || other.Equal(names) {
			t.Errorf("equal to %v", other)
		}
	}
}

func TestDERAgreesWithOpenSSL(t *testing.T) {
	key := openssltest.File(t, openssltest.Run(t, "genpkey", "-algorithm", "ed25519"))
	request := openssltest.Run(t, "req", "-new", "-key", key, "-subj", "/CN=a", "-outform", "DER", "-addext",
		"subjectAltName=DNS:a.test,IP:192.0.2.1,IP:2001:db8::1,email:o@a.test,URI:urn:a,RID:1.2")
	der := must(x509.ParseCertificateRequest([]byte(request))).Extensions[0].Value

	want := must(san.Parse([]string{"a.test"}, []string{"192.0.2.1", "2001:db8::1"}, []string{"o@a.test"}, []string{"urn:a"}))
	want.Other = [][]byte{{0x88, 1, 42}}
	if got, err := san.FromDER(der); err != nil || !reflect.DeepEqual(got, want) || !bytes.Equal(want.DER(), der) {
		t.Errorf("read %v, %v; wrote %x, want %x", got, err, want.DER(), der)
	}
}

// checkNormal checks that names in normal form stay so, and that crypto/x509 reads them.
func checkNormal(t rapid.TB, names san.Names) {
	if again, err := must(san.FromDER(names.DER())).Normalize(); err != nil || !reflect.DeepEqual(again, names) {
		t.Fatalf("%q came back as %q, %v", names, again, err)
	}
	template := &x509.CertificateRequest{ExtraExtensions: []pkix.Extension{{Id: oid.SubjectAltName, Value: names.DER()}}}
	der := must(x509.CreateCertificateRequest(nil, template, ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))))
	if _, err := x509.ParseCertificateRequest(der); err != nil {
		t.Fatalf("crypto/x509 cannot read %q: %v", names, err)
	}
}

func TestNormalFormIsStable(t *testing.T) {
	const domain = `([a-cA-Cü_][a-c0-9]{0,3}\.){1,3}(test|TEST\.)`
	testinput.Property(t, func(t *rapid.T) {
		list := func(pattern string) []string {
			return rapid.SliceOfN(rapid.StringMatching(pattern), 0, 4).Draw(t, "names")
		}
		checkNormal(t, must(san.Parse(list(`(\*\.)?`+domain), list(`(::ffff:)?192\.0\.2\.[0-9]|2001:db8::[0-9A-F]`),
			list(`[a-zA-Z+]{1,3}@`+domain), list(`[a-zA-Z]{1,3}://`+domain+`(/(\.|\.\.|%2[eEfF5]|[aü]?)){0,6}(\?a)?`))))
	})
}

func FuzzParse(f *testing.F) {
	for _, s := range []string{"*.Bücher.test.", "xn--bcher-kva.test", "[::ffff:1.2.3.4]", "a.b@c.test", "a://b:1/c/../%2e?d#e", "urn:a:b", "a://[::1]/"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		for kind := range 4 {
			var lists [4][]string
			lists[kind] = []string{s}
			if names, err := san.Parse(lists[0], lists[1], lists[2], lists[3]); err == nil {
				checkNormal(t, names)
			}
		}
	})
}

func FuzzFromDER(f *testing.F) {
	f.Add(san.Names{DNS: []string{"a"}, IPs: []netip.Addr{netip.IPv6Loopback()}, URIs: []string{"a:b"}, Other: [][]byte{{0x88, 1, 42}}}.DER())
	f.Fuzz(func(t *testing.T, der []byte) {
		names, err := san.FromDER(der)
		if err != nil {
			return
		}
		if again, err := san.FromDER(names.DER()); err != nil || !reflect.DeepEqual(again, names) {
			t.Fatalf("%q came back as %q, %v", names, again, err)
		}
	})
}
