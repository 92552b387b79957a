package issuer_test

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"certwright.io/certwright/internal/encoding/othername"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/san"
	"certwright.io/certwright/test/rig/testinput"
)

func permitting(s issuer.Subtrees) issuer.Overrides {
	return extending(issuer.Extensions{NameConstraints: &issuer.NameConstraints{Permitted: s}})
}

func excluding(s issuer.Subtrees) issuer.Overrides {
	return extending(issuer.Extensions{NameConstraints: &issuer.NameConstraints{Excluded: s}})
}

// naming returns a client's request for a subject, or for a name of any kind.
func naming(name string) issuer.Request {
	r := request(template(issuer.Client), "CN=The Holder")
	ip, err := san.ParseIP(name)
	switch {
	case strings.HasPrefix(name, "/"):
		r.Subject = must(dn.Parse(name))
	case err == nil:
		r.Names.IPs = append(r.Names.IPs, ip)
	case strings.Contains(name, "@"):
		r.Names.Emails = []string{name}
	case strings.Contains(name, ":"):
		r.Names.URIs = []string{name}
	default:
		r.Names.DNS = []string{name}
	}
	return r
}

// agree checks that we refuse a name if and only if a client would reject it.
func agree(t *testing.T, ca authority, issued, refusedNames []string) {
	t.Helper()
	for refuse, names := range map[bool][]string{false: issued, true: refusedNames} {
		for _, name := range names {
			r := naming(name)
			signed := ca.force(r)
			verdict := errors.Join(ca.askOpenSSL(t, signed), ca.askGo(signed, x509.ExtKeyUsageClientAuth))
			if got := refused(t, ca, r); got != refuse || (verdict != nil) != refuse {
				t.Errorf("%s: refused: %t, want %t; the clients say %v", name, got, refuse, verdict)
			}
		}
	}
}

func TestNameConstraints(t *testing.T) {
	type list = []string
	for name, c := range map[string]struct {
		limit           issuer.Overrides
		issued, refused list
	}{
		"a domain": {
			permitting(issuer.Subtrees{DNSNames: list{"acme.example"}}),
			list{"acme.example", "a.B.acme.example", "*.acme.example", "10.0.0.1", "a@b.example", "spiffe://b.example/a", "/CN=web", "/CN=a.acme.example"},
			list{"notacme.example", "*.example", "urn:acme:a", "https://10.0.0.1/", "/CN=b.example", "/CN=10.0.0.1", "/CN=v1.2"},
		},
		"subdomains": {permitting(issuer.Subtrees{DNSNames: list{".acme.example"}}), list{"a.acme.example", "*.acme.example"}, list{"acme.example"}},
		"not a domain": {
			excluding(issuer.Subtrees{DNSNames: list{"bank.acme.example"}}),
			list{"acme.example", "*.shop.acme.example", "nobank.acme.example"}, list{"bank.acme.example", "a.bank.acme.example", "*.acme.example"},
		},
		"a range":  {permitting(issuer.Subtrees{IPRanges: ranges("10.0.0.0/8")}), list{"10.255.0.1", "::ffff:10.0.0.1", "a.example"}, list{"11.0.0.0", "::a00:1"}},
		"not IPv6": {excluding(issuer.Subtrees{IPRanges: ranges("::/0")}), list{"10.0.0.1"}, list{"2001:db8::1"}},
		"mail": {
			permitting(issuer.Subtrees{EmailAddresses: list{"acme.example", ".shop.example", "ops@bank.example"}}),
			list{"a@ACME.example", "a@eu.shop.example", "ops@bank.example", "/emailAddress=a@acme.example"},
			list{"a@eu.acme.example", "a@shop.example", "Ops@bank.example", "/emailAddress=a@bank.example"},
		},
		"not mail": {excluding(issuer.Subtrees{EmailAddresses: list{"acme.example"}}), list{"a@b.example"}, list{"a@acme.example", "a@eu.acme.example"}},
		"URIs": {
			permitting(issuer.Subtrees{URIDomains: list{"acme.example", ".shop.example"}}),
			list{"spiffe://acme.example/web", "https://eu.shop.example:8443/a:b", "spiffe://acme.example", "spiffe://acme.example/a%3Ab"},
			list{"spiffe://eu.acme.example/web", "spiffe://shop.example/web"},
		},
		"not URIs": {excluding(issuer.Subtrees{URIDomains: list{"acme.example"}}), list{"spiffe://b.example/a"}, list{"spiffe://acme.example/a", "spiffe://eu.acme.example/a"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			agree(t, newRoot(newKey()).child(newKey(), c.limit), c.issued, c.refused)
			agree(t, newRoot(newKey(), c.limit).child(newKey()), c.issued[:1], c.refused[:1])
		})
	}
}

// Only some clients reject these, so no verdict is asked for.
func TestNamesThatCannotBeChecked(t *testing.T) {
	ca := newRoot(newKey(), permitting(issuer.Subtrees{DNSNames: []string{"acme.example"}, URIDomains: []string{"acme.example"}}))
	registeredID := naming("acme.example")
	registeredID.Names.Other = [][]byte{{0x88, 2, 0x2a, 3}}
	wantError(t, ca.Check(registeredID, now), "csr: ")
	principal := naming("acme.example")
	principal.Names.Other = [][]byte{must(othername.Parse("1.2.3", "zoe")).DER()}
	wantError(t, ca.Check(principal, now), `otherNames[0]: "1.2.3;UTF8:zoe" cannot be checked`)
	wantError(t, ca.Check(naming("spiffe://acme.example/a:b"), now), "uris: OpenSSL misreads")
	wantError(t, ca.Check(naming("https://acme.example?a"), now), "uris: OpenSSL misreads")
	wantError(t, ca.Check(naming("/CN=*.b.example"), now), `subject: "*.b.example" is outside the name constraints of /O=ACME/CN=Root`)
}

func TestConstraintsOnSubjects(t *testing.T) {
	subtrees := func(name string) []struct{ Base asn1.RawValue } {
		return []struct{ Base asn1.RawValue }{{asn1.RawValue{Class: asn1.ClassContextSpecific, Tag: 4, IsCompound: true, Bytes: must(dn.Parse(name)).DER()}}}
	}
	key := newKey()
	corporate := newRoot(key).chain[0]
	corporate.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 30}, Value: must(asn1.Marshal(struct {
		Permitted []struct{ Base asn1.RawValue } `asn1:"tag:0"`
		Excluded  []struct{ Base asn1.RawValue } `asn1:"tag:1"`
	}{subtrees("/O=Bücher"), subtrees("/O=Bücher/OU=Head Office")}))}}
	ca := newAuthority(key, must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, corporate, corporate, key.Public(), key)))))
	agree(t, ca, []string{"/O=Bücher/CN=a", "/O=BüCHER/OU=Shop"}, []string{"/CN=a/O=Bücher", "/O=BÜCHER/CN=a", "/O=Bücher/OU=head   office/CN=a"})
}

func TestClientsAcceptWhateverIsIssued(t *testing.T) {
	domain := rapid.StringMatching(`([ab]\.){0,2}example`)
	subtrees := rapid.Custom(func(t *rapid.T) issuer.Subtrees {
		list := rapid.SliceOfN(rapid.StringMatching(`\.?([ab]\.){0,2}example`), 0, 2)
		return issuer.Subtrees{DNSNames: list.Draw(t, "DNS"), EmailAddresses: list.Draw(t, "mail"), URIDomains: list.Draw(t, "URI")}
	})
	forms := rapid.SampledFrom([]string{"%", "*.%", "a@%", "spiffe://%/a", "https://%:443", "https://%/a:b", "https://%#a", "/CN=%", "/emailAddress=a@%"})
	issued := 0
	testinput.Property(t, func(rt *rapid.T) {
		ca := newRoot(newKey(), permitting(subtrees.Draw(rt, "permitted"))).child(newKey(), excluding(subtrees.Draw(rt, "excluded")))
		for range 3 {
			r := naming(strings.Replace(forms.Draw(rt, "form"), "%", domain.Draw(rt, "domain"), 1))
			if c, err := ca.Issue(r, now); err == nil {
				issued++
				if err := errors.Join(ca.askOpenSSL(t, c), ca.askGo(c, x509.ExtKeyUsageClientAuth)); err != nil {
					rt.Fatal(err)
				}
			}
		}
	})
	if issued < 50 {
		t.Errorf("only %d certificates were issued", issued)
	}
}
