package main

import (
	"bytes"
	"strings"
	"testing"

	"certwright.io/certwright/pkg/hmac"
	"certwright.io/certwright/test/rig/openssltest"
)

func TestHMACAgreesWithOpenSSL(t *testing.T) {
	message := strings.Repeat("payload\x00\n", 10_000)
	key := openssltest.File(t, "Jefe")
	file := openssltest.File(t, message)
	for _, hash := range hmac.Supported() {
		flags := []string{"--key", key, "--hash", string(hash)}
		want := strings.Fields(openssltest.Run(t, "dgst", "-r", "-"+string(hash), "-hmac", "Jefe", file))[0]
		certwright(t, message, append([]string{"hmac", "sign"}, flags...)...).expect(t, exitOK, want+"\n")
		encoded := certwright(t, "", append([]string{"hmac", "sign", file, "--encoding", "base64"}, flags...)...).expect(t, exitOK)
		for mac, code := range map[string]int{want: exitOK, string(hash) + "=" + want: exitOK, encoded: exitOK, want[:20]: exitNo, "?": exitTrouble} {
			certwright(t, message, append([]string{"hmac", "verify", "--mac", mac}, flags...)...).expect(t, code)
		}
		certwright(t, message+"!", append([]string{"hmac", "verify", "--mac", want}, flags...)...).expect(t, exitNo, "does not match")
	}
}

func TestHMACVerifiesAcrossARotation(t *testing.T) {
	out := pki(t.TempDir())
	manifest := object("HMACKey", "hooks", "rotation: {propagation: 0s}")
	out.issue(t, manifest).expect(t, exitOK)
	id := content(t, out.file("hooks", "key.id"))
	mac := certwright(t, "hello", "hmac", "sign", "--key", out.file("hooks", "key")).expect(t, exitOK)
	out.issue(t, strings.Replace(manifest, "name: hooks", "name: hooks, annotations: {certwright.io/rotate: now}", 1)).expect(t, exitOK, "Retiring")
	certwright(t, "hello", "hmac", "verify", "--mac", mac, "--key", out.file("hooks", "key")).expect(t, exitNo)
	certwright(t, "hello", "hmac", "verify", "--mac", mac, "--keys", out.file("hooks", "keys.json")).expect(t, exitOK, id)
}

func FuzzParseMAC(f *testing.F) {
	f.Add([]byte("sha256=0123456789abcdef"))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = parseMAC(string(data))
		mac, _ := hmac.Sum(hmac.SHA256, []byte("key"), data)
		for name, encode := range macEncodings {
			if got, err := parseMAC(encode(mac)); !bytes.Equal(got, mac) {
				t.Errorf("%s: got %x, %v; want %x", name, got, err, mac)
			}
		}
	})
}
