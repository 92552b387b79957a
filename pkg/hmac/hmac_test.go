package hmac_test

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log"
	"strings"
	"testing"
	"testing/iotest"

	"certwright.io/certwright/pkg/hmac"
	"certwright.io/certwright/test/rig/openssltest"
)

func TestRFC2202And4231(t *testing.T) {
	const (
		question = "what do ya want for nothing?"
		longKey  = "Test Using Larger Than Block-Size Key - Hash Key First"
	)
	repeat := strings.Repeat
	for _, tc := range []struct {
		hash               hmac.Hash
		key, message, want string
	}{
		{hmac.MD5, repeat("\x0b", 16), "Hi There", "9294727a3638bb1c13f48ef8158bfc9d"},
		{hmac.MD5, "Jefe", question, "750c783e6ab0b503eaa86e310a5db738"},
		{hmac.MD5, repeat("\xaa", 16), repeat("\xdd", 50), "56be34521d144c88dbb8c733f0e8b3f6"},
		{hmac.MD5, repeat("\xaa", 80), longKey, "6b1ab7fe4bd7bf8f0b62e6ce61b9d0cd"},
		{hmac.SHA1, repeat("\x0b", 20), "Hi There", "b617318655057264e28bc0b6fb378c8ef146be00"},
		{hmac.SHA1, "Jefe", question, "effcdf6ae5eb2fa2d27416d5f184df9c259a7c79"},
		{hmac.SHA1, repeat("\xaa", 20), repeat("\xdd", 50), "125d7342b9ac11cd91a39af48aa17b4f63f175d3"},
		{hmac.SHA1, repeat("\xaa", 80), longKey, "aa4ae5e15272d00e95705637ce8a3b55ed402112"},
		{hmac.SHA256, repeat("\x0b", 20), "Hi There", "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7"},
		{hmac.SHA256, "Jefe", question, "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843"},
		{hmac.SHA256, repeat("\xaa", 20), repeat("\xdd", 50), "773ea91e36800e46854db8ebd09181a72959098b3ef8c122d9635514ced565fe"},
		{hmac.SHA256, repeat("\xaa", 131), longKey, "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54"},
		{hmac.SHA384, repeat("\x0b", 20), "Hi There", "afd03944d84895626b0825f4ab46907f15f9dadbe4101ec682aa034c7cebc59cfaea9ea9076ede7f4af152e8b2fa9cb6"},
		{hmac.SHA384, "Jefe", question, "af45d2e376484031617f78d2b58a6b1b9c7ef464f5a01b47e42ec3736322445e8e2240ca5e69e2c78b3239ecfab21649"},
		{hmac.SHA384, repeat("\xaa", 131), longKey, "4ece084485813e9088d2c63a041bc5b44f9ef1012a2b588f3cd11f05033ac4c60c2ef6ab4030fe8296248df163f44952"},
		{hmac.SHA512, repeat("\x0b", 20), "Hi There", "87aa7cdea5ef619d4ff0b4241a1d6cb02379f4e2ce4ec2787ad0b30545e17cdedaa833b7d6b8a702038b274eaea3f4e4be9d914eeb61f1702e696c203a126854"},
		{hmac.SHA512, "Jefe", question, "164b7a7bfcf819e2e395fbe73b56e0a387bd64222e831fd610270cd7ea2505549758bf75c05a994a6d034f65f8f0e6fdcaeab1a34d4a6b4b636e070a38bce737"},
		{hmac.SHA512, repeat("\xaa", 131), longKey, "80b24263c7c1a3ebb71493c1dd7be8b49b46d1f41b4aeec1121b013783f8f3526b56d037e05f2598bd0fd2215d6a1e5295e64f73f63f0aec8b915a985d786598"},
	} {
		if got, err := hmac.Sum(tc.hash, []byte(tc.key), []byte(tc.message)); err != nil || hex.EncodeToString(got) != tc.want {
			t.Errorf("%s of %q: got %x, %v", tc.hash, tc.message, got, err)
		}
	}
}

func TestStreamsAgreeWithOpenSSL(t *testing.T) {
	key := []byte("key")
	message := strings.Repeat("message", 100)
	for _, h := range hmac.Supported() {
		want := []byte(openssltest.Run(t, "dgst", "-"+string(h), "-hmac", string(key), "-binary", openssltest.File(t, message)))
		mac, err := hmac.New(h, key)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := io.Copy(mac, iotest.OneByteReader(strings.NewReader(message))); err != nil {
			t.Fatal(err)
		}
		if mac.Verify(want) != nil || hmac.Verify(h, key, []byte(message), want) != nil || h.Size() != len(want) {
			t.Errorf("%s: got %x, want %x", h, mac.Sum(nil), want)
		}
		for _, wrong := range [][]byte{nil, want[:len(want)-1], make([]byte, len(want))} {
			if err := hmac.Verify(h, key, []byte(message), wrong); !errors.Is(err, hmac.ErrMismatch) {
				t.Errorf("%s with the MAC %x: got %v", h, wrong, err)
			}
		}
	}
}

func TestHashNames(t *testing.T) {
	for name, want := range map[string]hmac.Hash{"SHA-256": hmac.SHA256, "SHA-512/224": hmac.SHA512_224, "sha512_256": hmac.SHA512_256, "sha224": "", "": ""} {
		if got, err := hmac.ParseHash(name); got != want || (err != nil) != (want == "") {
			t.Errorf("ParseHash(%q) = %q, %v", name, got, err)
		}
	}
	if _, err := hmac.Sum("sha3", nil, nil); err == nil || hmac.Verify("sha3", nil, nil, nil) == nil || hmac.Hash("sha3").Size() != 0 {
		t.Error("an unsupported hash was accepted")
	}
}

func Example() {
	key := []byte("Jefe")
	mac, err := hmac.Sum(hmac.SHA256, key, []byte("what do ya want for nothing?"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%x\n", mac)
	fmt.Println(hmac.Verify(hmac.SHA256, key, []byte("something else"), mac))
	// Output:
	// 5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843
	// the MAC does not match the key and message
}
