package mount_test

import (
	"encoding/hex"
	"errors"
	"testing"

	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/pkg/hmac"
	"certwright.io/certwright/pkg/mount"
	"certwright.io/certwright/test/rig/workload"
)

// keyRing is a Secret in which each key is its own ID.
func keyRing(signing string, accepted ...string) secret {
	var set []keyset.Key
	for _, id := range accepted {
		set = append(set, keyset.Key{ID: id, Hash: hmac.SHA256, Secret: []byte(id)})
	}
	return secret{"key": []byte(signing), "key.id": []byte(signing), "keys.json": must(keyset.Marshal(set))}
}

func TestHMACSignsWithTheCurrentKey(t *testing.T) {
	ring := must(mount.OpenHMAC(volume(t, keyRing("Jefe", "next", "Jefe", "previous"))))
	keyID, mac := ring.Sign([]byte("what do ya want for nothing?"))
	// RFC 4231 §4.3.
	if got := hex.EncodeToString(mac); keyID != "Jefe" || got != "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843" {
		t.Errorf("got %s under key %q", got, keyID)
	}
}

func TestHMACVerify(t *testing.T) {
	ring := must(mount.OpenHMAC(volume(t, keyRing("current", "next", "current", "previous"))))
	message := []byte("message")
	for _, c := range []struct {
		key, claimed string
		want         error
	}{
		{"next", "next", nil}, {"current", "current", nil}, {"previous", "previous", nil},
		{"next", "", nil}, {"previous", "", nil},
		{"retired", "retired", mount.ErrUnknownKey}, {"current", "retired", mount.ErrUnknownKey},
		{"retired", "", hmac.ErrMismatch}, {"next", "current", hmac.ErrMismatch},
	} {
		if err := ring.Verify(c.claimed, message, must(hmac.Sum(hmac.SHA256, []byte(c.key), message))); !errors.Is(err, c.want) {
			t.Errorf("key %q, sent as %q: got %v, want %v", c.key, c.claimed, err, c.want)
		}
	}
	expect(t, ring.Verify("", message, nil), "does not match")
}

func TestHMACFollowsGoodFilesOnly(t *testing.T) {
	dir := volume(t, keyRing("a", "a"))
	ring := must(mount.OpenHMAC(dir))
	_, first := ring.Sign(nil)
	for _, step := range []struct {
		files                secret
		signs, err, oldError string
	}{
		{keyRing("b", "b", "a"), "b", "", ""},
		{keyRing("c", "d"), "b", "key.id names no key", ""},
		{with(keyRing("c", "c"), "keys.json", []byte(`{"keys":[`)), "b", "keys.json: not a JWK set", ""},
		{keyRing("c", "c"), "c", "", "no key in keys.json"},
	} {
		expect(t, workload.WriteVolume(dir, step.files), "")
		if keyID, _ := ring.Sign(nil); keyID != step.signs {
			t.Errorf("signed with %q, want %q", keyID, step.signs)
		}
		expect(t, ring.Err(), step.err)
		expect(t, ring.Verify("a", nil, first), step.oldError)
	}
}
