package keyset_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/pkg/hmac"
	"certwright.io/certwright/test/rig/testinput"
)

// secret is "s3cr3t???" in the URL alphabet of RFC 7515 §2.
const secret = "czNjcjN0Pz8_"

func set(alg string) string {
	return fmt.Sprintf(`{"keys":[{"use":"sig","kty":"oct","kid":"a","alg":%q,"k":%q}]}`, alg, secret)
}

// Workloads of any age read this file, so its form is pinned.
func TestFormat(t *testing.T) {
	names := map[hmac.Hash]string{
		hmac.SHA256: "HS256", hmac.SHA384: "HS384", hmac.SHA512: "HS512", hmac.SHA1: "HS1",
		hmac.SHA512_224: "HS512/224", hmac.SHA512_256: "HS512/256", hmac.MD5: "HMD5",
	}
	for _, hash := range hmac.Supported() {
		if got, err := keyset.Marshal([]keyset.Key{{ID: "a", Hash: hash, Secret: []byte("s3cr3t???")}}); string(got) != set(names[hash]) || err != nil {
			t.Errorf("%s: got %s, %v", hash, got, err)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	key := rapid.Custom(func(t *rapid.T) keyset.Key {
		return keyset.Key{
			ID: rapid.StringN(1, 20, -1).Draw(t, "id"), Hash: rapid.SampledFrom(hmac.Supported()).Draw(t, "hash"),
			Secret: rapid.SliceOfN(rapid.Byte(), 1, 200).Draw(t, "secret"),
		}
	})
	testinput.Property(t, func(t *rapid.T) { roundTrip(t, rapid.SliceOfN(key, 1, 4).Draw(t, "keys")) })
}

func roundTrip(t rapid.TB, keys []keyset.Key) {
	data, err := keyset.Marshal(keys)
	if err != nil {
		t.Fatal(err)
	}
	if again, err := keyset.Parse(data); err != nil || !reflect.DeepEqual(again, keys) {
		t.Fatalf("%v came back as %v, %v", keys, again, err)
	}
}

func TestMarshalRefusesWhatCouldNotBeRead(t *testing.T) {
	for _, keys := range [][]keyset.Key{
		nil, {{Hash: hmac.SHA256, Secret: []byte("k")}}, {{ID: "a", Hash: "sha3", Secret: []byte("k")}}, {{ID: "a", Hash: hmac.SHA256}},
	} {
		if data, err := keyset.Marshal(keys); err == nil {
			t.Errorf("%v: got %s", keys, data)
		}
	}
}

func damaged() []string {
	good := set("HS256")
	return []string{
		"", "null", "{}", `{"keys":[]}`, `{"keys":[null]}`, secret, good[:len(good)-1], good + good, set("none"), set(secret),
		strings.Replace(good, `"a"`, `""`, 1), strings.Replace(good, secret, "", 1), strings.Replace(good, secret, secret+"!", 1),
		strings.Replace(good, `"oct"`, `"`+secret+`"`, 1),
		strings.Replace(good, `"oct"`, `"OKP","crv":"Ed25519","x":"`+strings.Repeat("B", 42)+`A"`, 1),
	}
}

func TestParseRefusesWithoutQuoting(t *testing.T) {
	for _, data := range damaged() {
		if keys, err := keyset.Parse([]byte(data)); err == nil || keys != nil || strings.Contains(err.Error(), secret[:4]) {
			t.Errorf("%s: got %v, %v", data, keys, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, data := range append(damaged(), set("HS256")) {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if keys, err := keyset.Parse(data); err == nil {
			roundTrip(t, keys)
		}
	})
}

func ExampleMarshal() {
	data, err := keyset.Marshal([]keyset.Key{{ID: "2027-01", Hash: hmac.SHA256, Secret: []byte("not a real key")}})
	fmt.Println(string(data), err)
	// Output: {"keys":[{"use":"sig","kty":"oct","kid":"2027-01","alg":"HS256","k":"bm90IGEgcmVhbCBrZXk"}]} <nil>
}
