package csr_test

import (
	"bytes"
	"crypto"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/keys"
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

var full = csr.Builder{
	Subject:    must(dn.Parse("/O=ACME/CN=web")),
	Names:      must(san.Parse([]string{"web.test"}, []string{"192.0.2.1"}, []string{"ops@web.test"}, []string{"spiffe://web.test/a"})),
	Extensions: []pkix.Extension{{Id: oid.KeyUsage, Critical: true, Value: []byte{3, 2, 7, 0x80}}},
}

// opaque hides a key's type, as a token or a remote signer does.
type opaque struct{ crypto.Signer }

func TestEveryAlgorithmBothWaysWithOpenSSL(t *testing.T) {
	sha := []crypto.Hash{crypto.SHA1, crypto.SHA224, crypto.SHA256, crypto.SHA384, crypto.SHA512}
	for algorithm, hashes := range map[keys.Algorithm][]crypto.Hash{
		keys.RSA2048: append(sha, crypto.MD5), keys.ECDSAP256: sha, keys.ECDSAP384: sha, keys.ECDSAP521: sha, keys.Ed25519: {0}, keys.Ed448: {0},
	} {
		key := must(keys.Generate(algorithm))
		file := openssltest.File(t, must(keys.PrivatePEM(key, "")))
		for _, hash := range hashes {
			t.Run(fmt.Sprint(algorithm, "/", hash), func(t *testing.T) {
				builder := full
				builder.Hash = hash
				ours := must(builder.Sign(opaque{key}))
				if verdict := openssltest.Diagnostics(t, "req", "-verify", "-noout", "-in", openssltest.File(t, ours.PEM())); !strings.Contains(verdict, "verify OK") {
					t.Error(verdict)
				}

				args := []string{"req", "-new", "-key", file, "-subj", "/O=ACME/CN=web",
					"-addext", "subjectAltName=DNS:web.test,IP:192.0.2.1,email:ops@web.test,URI:spiffe://web.test/a", "-addext", "keyUsage=critical,digitalSignature"}
				if hash != 0 {
					args = append(args, "-"+strings.ReplaceAll(hash.String(), "-", ""))
				}
				theirs := must(csr.Parse([]byte(openssltest.Run(t, args...))))
				sameHolder := keys.Equal(theirs.PublicKey(), key.Public()) && theirs.Names().Equal(full.Names)
				sameExtensions := reflect.DeepEqual(theirs.Extensions(), ours.Extensions())
				sameFormat := theirs.Version() == 1 && theirs.SignatureAlgorithm() == ours.SignatureAlgorithm()
				if !sameHolder || !sameExtensions || !sameFormat {
					t.Errorf("ours and OpenSSL's differ:\n%s%s", ours.PEM(), theirs.PEM())
				}
				if theirs.WeakHash() != (hash == crypto.MD5 || hash == crypto.SHA1) {
					t.Errorf("WeakHash() = %v", theirs.WeakHash())
				}
			})
		}
	}
}

func TestEmptyRequestIsOpenSSLs(t *testing.T) {
	key := must(keys.Generate(keys.Ed25519)) // whose signatures are deterministic
	want := openssltest.Run(t, "req", "-new", "-subj", "/", "-key", openssltest.File(t, must(keys.PrivatePEM(key, ""))))
	if got := must(csr.Builder{}.Sign(key)).PEM(); string(got) != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestNamesAreCriticalWithoutASubject(t *testing.T) {
	if request := must(csr.Builder{Names: full.Names}.Sign(must(keys.Generate("")))); !request.Extensions()[0].Critical {
		t.Error("subjectAltName is not critical")
	}
}

func TestBuilderRefuses(t *testing.T) {
	key := must(keys.Generate(""))
	for says, builder := range map[string]csr.Builder{
		"dnsNames[0]: ":           {Names: san.Names{DNS: []string{"a b"}}},
		"only ASCII":              {Names: san.Names{Emails: []string{"zoë@a.test"}}},
		"cannot sign with MD5":    {Hash: crypto.MD5},
		"is not an OID":           {Extensions: []pkix.Extension{{Value: []byte{5, 0}}}},
		"must be one DER element": {Extensions: []pkix.Extension{{Id: oid.KeyUsage, Value: []byte("text")}}},
		"asked for twice":         {Names: full.Names, Extensions: []pkix.Extension{{Id: oid.SubjectAltName, Value: full.Names.DER()}}},
	} {
		if _, err := builder.Sign(key); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

func TestOnlyTheUnverifiedParserReads(t *testing.T) {
	from := func(makeKey ...string) []byte {
		return []byte(openssltest.Run(t, "req", "-new", "-subj", "/CN=bad", "-key", openssltest.File(t, openssltest.Run(t, makeKey...))))
	}
	for says, data := range map[string][]byte{
		"signature does not match":         bytes.Replace(must(full.Sign(must(keys.Generate("")))).DER(), []byte("web"), []byte("bad"), 1),
		"1024 bits, and 2048 is the least": from("genrsa", "1024"),
		"secp256k1":                        from("ecparam", "-genkey", "-name", "secp256k1"),
	} {
		if _, err := csr.Parse(data); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
		if request, err := csr.ParseUnverified(data); err != nil || request.Subject().Values("CN")[0] != "bad" {
			t.Errorf("%s: unverified: %v", says, err)
		}
	}
	if reflect.TypeFor[csr.Unverified]().ConvertibleTo(reflect.TypeFor[csr.Request]()) {
		t.Error("an Unverified can be converted to a Request")
	}
}

func TestAttributes(t *testing.T) {
	config := openssltest.File(t, "[req]\nprompt=no\ndistinguished_name=dn\nattributes=more\n[dn]\nCN=a\n[more]\nchallengePassword=sesame\n")
	key := openssltest.File(t, must(keys.PrivatePEM(must(keys.Generate("")), "")))
	request := must(csr.Parse([]byte(openssltest.Run(t, "req", "-new", "-config", config, "-key", key, "-addext", "subjectAltName=DNS:a"))))
	if got := request.Attributes(); len(got) != 1 || got[0].Type.String() != "1.2.840.113549.1.9.7" || string(got[0].Values[0].Bytes) != "sesame" {
		t.Errorf("got %v", got)
	}
}

func TestRoundTrip(t *testing.T) {
	key := must(keys.Generate(keys.Ed25519))
	testinput.Property(t, func(t *rapid.T) {
		builder := csr.Builder{
			Subject: must(dn.Parse(rapid.StringMatching(`(/(O|OU|CN)=\pL{1,20}(\+UID=[0-9])?){0,4}`).Draw(t, "subject"))),
			Names:   san.Names{DNS: rapid.SliceOf(rapid.StringMatching(`[a-c]{1,40}\.test`)).Draw(t, "names")},
		}
		got := must(csr.Parse(must(builder.Sign(key)).PEM()))
		if !bytes.Equal(got.Subject().DER(), builder.Subject.DER()) || !got.Names().Equal(builder.Names) {
			t.Fatalf("got %s, %v", got.Subject(), got.Names())
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, algorithm := range []keys.Algorithm{keys.ECDSAP256, keys.RSA2048, keys.Ed25519, keys.Ed448} {
		f.Add(must(full.Sign(must(keys.Generate(algorithm)))).DER())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		request, err := csr.ParseUnverified(data)
		if err != nil {
			if !errors.Is(err, csr.ErrNotFound) && !errors.Is(err, csr.ErrMalformed) {
				t.Fatalf("unclassified error: %v", err)
			}
			return
		}
		// Only the seeds are signed, so whatever verifies must say what they say.
		if _, err := csr.Parse(request.PEM()); err == nil && (!request.Subject().Equal(full.Subject) || !request.Names().Equal(full.Names)) {
			t.Fatalf("verified an altered request: %s, %v", request.Subject(), request.Names())
		}
	})
}
