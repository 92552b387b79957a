package dn_test

import (
	"bytes"
	"crypto/x509"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/test/rig/openssltest"
	"certwright.io/certwright/test/rig/testinput"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestParse(t *testing.T) {
	for input, want := range map[string]string{
		"":                                      "",
		"/":                                     "",
		"/C=US/O=ACME, Inc./CN=web/":            "/C=US/O=ACME, Inc./CN=web",
		" cn = web ,\n  o = ACME\n":             "/CN=web/O=ACME",
		`subject=C = US, O = "ACME, Inc."`:      "/C=US/O=ACME, Inc.",
		`O=ACME\, Inc.,OU=a/b`:                  `/O=ACME, Inc./OU=a\/b`,
		"/OU=b/OU=a/UID=7+CN=x":                 "/OU=b/OU=a/CN=x+UID=7",
		`CN=Z\C3\BCrich`:                        "/CN=Zürich",
		`/CN=Z\xC3\xBCrich`:                     "/CN=Zürich",
		`/CN=\ a\ `:                             `/CN=\ a\ `,
		`/CN=a\x0Ab` + "\u202e":                 `/CN=a\x0Ab\xE2\x80\xAE`,
		"2.5.4.3=a, OID.1.2.3=b, S=c, E=d@e":    "/CN=a/1.2.3=b/ST=c/emailAddress=d@e",
		"1.2.840.113549.1.9.1=#1603614062,O=#1": `/emailAddress=a@b/O=\#1`,
		"/CN=" + strings.Repeat("é", 64):        "/CN=" + strings.Repeat("é", 64),
	} {
		name, err := dn.Parse(input)
		if err != nil || name.String() != want {
			t.Errorf("Parse(%q) = %q, %v; want %q", input, name, err, want)
		} else if again := must(dn.Parse(want)); !bytes.Equal(again.DER(), name.DER()) {
			t.Errorf("%q and %q are encoded differently", input, want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for input, says := range map[string]string{
		"web.example.com":                "such as CN=web",
		"O=ACME, Inc.":                   `write \, for ","`,
		"/CN=C++":                        `\+ for "+"`,
		"/CN=a+":                         "type=value",
		"CN=web/O=ACME":                  "runs into another attribute",
		"/C=US, O=ACME":                  "runs into another attribute",
		"/XX=a":                          `"XX" is not a known attribute`,
		"/C=USA":                         "two letters",
		"/C=*":                           "two letters",
		"/CN=":                           "CN is empty",
		"/CN=" + strings.Repeat("a", 65): "65 characters, and 64 is the most",
		"/serialNumber=a_b":              "only ASCII letters",
		"/DC=zürich":                     "only ASCII",
		`/CN=a\x00b`:                     "NUL",
		`/CN=\xff`:                       "UTF-8",
		"CN=a\nO=b":                      "line break",
		`CN=a\`:                          "ends in a backslash",
		`CN="a`:                          "closing quote",
		`CN="a"b`:                        "closing quote",
		strings.Repeat("/O=a", 20000):    "65536 is the most",
	} {
		if _, err := dn.Parse(input); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("Parse(%.40q): got %v, want %q", input, err, says)
		}
	}
}

func TestEncodingAndPrintedFormsAgreeWithOpenSSL(t *testing.T) {
	const subject = `/C=CH/ST=ZH/L=Zürich/O=ACME, Inc./OU=b\/c/OU=a/DC=example/UID=7+CN=web/SN=s/GN=g/title=t/name=n/initials=i` +
		`/pseudonym=p/serialNumber=1/dnQualifier=q/generationQualifier=III/emailAddress=a@example.com/street=s/postalCode=8000` +
		`/description=d/businessCategory=b/organizationIdentifier=o`
	key := openssltest.File(t, openssltest.Run(t, "genpkey", "-algorithm", "ed25519"))
	der := openssltest.Run(t, "req", "-new", "-key", key, "-utf8", "-subj", subject, "-outform", "DER")
	want := must(x509.ParseCertificateRequest([]byte(der))).RawSubject

	forms := []string{subject}
	for _, option := range []string{"oneline", "compat", "RFC2253,-dn_rev"} {
		forms = append(forms, openssltest.Run(t, "req", "-inform", "DER", "-in", openssltest.File(t, der), "-noout", "-subject", "-nameopt", option))
	}
	for _, form := range forms {
		if name, err := dn.Parse(form); err != nil || !bytes.Equal(name.DER(), want) {
			t.Errorf("%s\n got %x, %v\nwant %x", form, name.DER(), err, want)
		}
	}
}

func TestFromDER(t *testing.T) {
	for encoded, want := range map[string]string{
		"300c310a30080603550403130161":     "/CN=a", // PrintableString
		"300c310a300806035504031401e9":     "/CN=é", // T61String
		"300d310b300906035504031e0200e9":   "/CN=é", // BMPString
		"300c310a30080603550403020101":     "",      // an INTEGER
		"300c310a300806035504030c01e9":     "",      // not UTF-8
		"300d310b300906035504031e02d800":   "",      // a surrogate
		"30023100":                         "",      // an empty RDN
		"300c310a300806035504031301610000": "",      // trailing bytes
	} {
		der := must(hex.DecodeString(encoded))
		name, err := dn.FromDER(der)
		if want == "" {
			if err == nil {
				t.Errorf("%s: accepted as %s", encoded, name)
			}
		} else if err != nil || !name.Equal(must(dn.Parse(want))) || !bytes.Equal(name.DER(), der) {
			t.Errorf("%s: got %s (%x), %v; want %s", encoded, name, name.DER(), err, want)
		}
	}
}

func TestEqualTellsNamesApart(t *testing.T) {
	names := []string{"", "/CN=a", "/CN=A", "/O=a", "/CN=a/O=a", "/O=a/CN=a", "/CN=a+O=a", "/CN=a+CN=a"}
	for _, a := range names {
		for _, b := range names {
			if got := must(dn.Parse(a)).Equal(must(dn.Parse(b))); got != (a == b) {
				t.Errorf("%q equals %q: %v", a, b, got)
			}
		}
	}
}

func TestRDNsIsACopy(t *testing.T) {
	name := must(dn.CommonName("a"))
	attribute := &name.RDNs()[0][0]
	attribute.Value = "b"
	attribute.Type[3] = 10
	if name.String() != "/CN=a" {
		t.Errorf("the name changed to %s", name)
	}
}

func TestAnyValueSurvivesPrinting(t *testing.T) {
	value := rapid.OneOf(rapid.StringMatching(`[^\x00]{1,64}`), rapid.StringMatching(`([ /+,=#"\\x]|O=|0c0161){1,10}`))
	testinput.Property(t, func(t *rapid.T) {
		cn := value.Draw(t, "cn")
		name := must(dn.CommonName(cn))
		twice, err := dn.Parse(name.String() + name.String())
		if err != nil || !reflect.DeepEqual(twice.Values("cn"), []string{cn, cn}) {
			t.Fatalf("%s came back as %s, %v", name, twice, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add(`/C=US/O=a\/b+OU=\x41/1.2.3=#0c0161`)
	f.Add(`subject=C = US, O = "a, b", CN=\C3\BC`)
	f.Fuzz(func(t *testing.T, s string) {
		name, err := dn.Parse(s)
		if err != nil {
			return
		}
		if again, err := dn.Parse(name.String()); err != nil || !bytes.Equal(again.DER(), name.DER()) {
			t.Fatalf("%s came back as %s, %v", name, again, err)
		}
	})
}

func FuzzFromDER(f *testing.F) {
	f.Add(must(dn.Parse("/C=US/O=ü+DC=a")).DER())
	f.Fuzz(func(t *testing.T, der []byte) {
		name, err := dn.FromDER(der)
		if err != nil {
			return
		}
		if !bytes.Equal(name.DER(), der) {
			t.Fatalf("the bytes changed to %x", name.DER())
		}
		if again, err := dn.Parse(name.String()); err == nil && !again.Equal(name) {
			t.Fatalf("%s came back as %s", name, again)
		}
	})
}
