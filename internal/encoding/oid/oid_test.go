package oid

import (
	"encoding/asn1"
	"strings"
	"testing"

	"certwright.io/certwright/test/rig/openssltest"
)

func TestParseRefuses(t *testing.T) {
	for _, s := range []string{"", "1", "1.", "1..2", "3.1", "1.40", "1.02", "1.-2", "1.+2", "1.2.a", "1.2.2147483648", "2.2147483647"} {
		if id, err := Parse(s); err == nil {
			t.Errorf("Parse(%q) = %v", s, id)
		}
	}
}

func TestNamesAgreeWithOpenSSL(t *testing.T) {
	opensslNames := map[string]string{"ocspNoCheck": "noCheck", "tlsFeature": "tlsfeature", "ocspSigning": "OCSPSigning", "any": "anyExtendedKeyUsage"}
	for _, r := range []registry{extensions, usages} {
		for _, e := range r {
			name := e.names[0]
			id, err := r.lookUp("name", strings.ToUpper(name))
			if err != nil || r.name(id) != name {
				t.Errorf("%s resolves to %v, %v", name, id, err)
			}
			if other, ok := opensslNames[name]; ok {
				name = other
			}
			der := openssltest.Run(t, "asn1parse", "-genstr", "OID:"+name, "-noout", "-out", "-")
			var want asn1.ObjectIdentifier
			if _, err := asn1.Unmarshal([]byte(der), &want); err != nil || !id.Equal(want) {
				t.Errorf("%s is %v, but OpenSSL says %v, %v", name, id, want, err)
			}
		}
	}
}

func TestUnknownNames(t *testing.T) {
	if _, err := Usage("keyUsage"); err == nil || !strings.Contains(err.Error(), "serverAuth, clientAuth") {
		t.Errorf("got %v, want the list of usages", err)
	}
	if id, err := Extension("1.2.3"); err != nil || ExtensionName(id) != "1.2.3" || UsageName(id) != "1.2.3" {
		t.Errorf("got %v, %v", id, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("1.2.840.113549")
	f.Add("2.2147483567.2147483647")
	f.Fuzz(func(t *testing.T, s string) {
		id, err := Parse(s)
		if err != nil {
			return
		}
		der, _ := asn1.Marshal(id)
		var back asn1.ObjectIdentifier
		if _, err := asn1.Unmarshal(der, &back); err != nil || back.String() != strings.TrimSpace(s) {
			t.Fatalf("%q came back as %v, %v", s, back, err)
		}
	})
}
