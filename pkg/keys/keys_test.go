package keys_test

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"crypto/rsa"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/cloudflare/circl/sign/ed448"
	"pgregory.net/rapid"

	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/openssltest"
	"certwright.io/certwright/test/rig/testinput"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func openssl(t testing.TB, command string, more ...string) []byte {
	t.Helper()
	return []byte(openssltest.Run(t, append(strings.Fields(command), more...)...))
}

func keyFile(t testing.TB, key crypto.Signer) string {
	return openssltest.File(t, must(keys.PrivatePEM(key, keys.PKCS8)))
}

func wantKey(t *testing.T, what string, data []byte, password string, want crypto.Signer) {
	t.Helper()
	if got, err := keys.ParsePrivate(data, []byte(password)); err != nil || !keys.Equal(got.Public(), want.Public()) {
		t.Errorf("%s: did not get the key: %v", what, err)
	}
}

func wantError(t *testing.T, err, is error, says string) {
	t.Helper()
	if err == nil || is != nil && !errors.Is(err, is) || !strings.Contains(err.Error(), says) {
		t.Errorf("got %v, want %v saying %q", err, is, says)
	}
}

func TestEncodingsAgreeWithOpenSSL(t *testing.T) {
	for _, algorithm := range []keys.Algorithm{keys.ECDSAP256, keys.ECDSAP384, keys.ECDSAP521, keys.RSA2048, keys.RSA3072, keys.RSA4096, keys.Ed25519, keys.Ed448} {
		t.Run(string(algorithm), func(t *testing.T) {
			key := must(keys.Generate(algorithm))
			if got := keys.AlgorithmOf(key.Public()); got != algorithm || keys.Check(key.Public()) != nil {
				t.Fatalf("made %s: %v", got, keys.Check(key.Public()))
			}
			file := keyFile(t, key)
			public := openssl(t, "pkey -pubout -outform DER -in", file)
			if !bytes.Equal(must(keys.PublicDER(key.Public())), public) || !keys.Equal(must(keys.ParsePublic(public)), key.Public()) {
				t.Error("OpenSSL derives another public key")
			}
			wantKey(t, "PKCS#8", openssl(t, "pkey -text -in", file), "unused", key)
			wantKey(t, "DER", openssl(t, "pkey -outform DER -in", file), "", key)

			traditional, err := keys.PrivatePEM(key, keys.PKCS1)
			if strings.HasPrefix(string(algorithm), "Ed") {
				wantError(t, err, nil, "use PKCS8")
				return
			}
			if !bytes.Equal(traditional, openssl(t, "pkey -traditional -in", file)) {
				t.Errorf("OpenSSL writes the traditional form differently: %v", err)
			}
			wantKey(t, "traditional", traditional, "", key)
		})
	}
}

func TestOtherForms(t *testing.T) {
	if _, err := keys.ParsePrivate(openssl(t, "ecparam -name prime256v1 -genkey"), nil); err != nil {
		t.Errorf("after EC PARAMETERS: %v", err)
	}
	key := must(keys.Generate(keys.RSA2048))
	wantKey(t, "mislabelled", bytes.ReplaceAll(must(keys.PrivatePEM(key, keys.PKCS1)), []byte("RSA "), nil), "", key)
	if pub, err := keys.ParsePublic(openssl(t, "rsa -RSAPublicKey_out -in", keyFile(t, key))); err != nil || !keys.Equal(pub, key.Public()) {
		t.Errorf("PKCS#1 public key: %v", err)
	}
	_, err := keys.ParsePublic(must(keys.PrivatePEM(key, "")))
	wantError(t, err, keys.ErrNotFound, "found a private key instead")
	_, err = keys.ParsePrivate(must(keys.PrivateDER(key, ""))[:300], nil)
	wantError(t, err, keys.ErrMalformed, "cut short")
}

func TestUnfitKeysAreNamed(t *testing.T) {
	for command, says := range map[string]string{
		"genrsa 1024":                                                      "1024 bits, and 2048 is the least",
		"ecparam -genkey -name secp224r1":                                  "P-224",
		"ecparam -genkey -name secp256k1":                                  "secp256k1",
		"genpkey -algorithm x25519":                                        "X25519",
		"genpkey -algorithm x448":                                          "X448",
		"genpkey -algorithm rsa-pss -pkeyopt rsa_keygen_bits:1024":         "RSA-PSS",
		"genpkey -algorithm ec -pkeyopt ec_paramgen_curve:brainpoolP256r1": "brainpoolP256r1",
		"ecparam -genkey -name prime256v1 -param_enc explicit":             "named_curve",
	} {
		data := openssl(t, command)
		key, err := keys.ParsePrivate(data, nil)
		if err == nil {
			err = keys.Check(key.Public())
		}
		wantError(t, err, nil, says)

		pub, err := keys.ParsePublic(openssl(t, "pkey -pubout -in", openssltest.File(t, data)))
		if err == nil {
			err = keys.Check(pub)
		}
		wantError(t, err, nil, says)
	}
	_, err := keys.Generate("RSA-1024")
	wantError(t, err, nil, "RSA-2048")
}

func TestRSALimits(t *testing.T) {
	odd := func(bits int) *big.Int { return new(big.Int).SetBit(big.NewInt(1), bits-1, 1) }
	if err := keys.Check(&rsa.PublicKey{N: odd(16384), E: 65537}); err != nil {
		t.Error(err)
	}
	wantError(t, keys.Check(&rsa.PublicKey{N: odd(16385), E: 65537}), nil, "16384 is the most")
	wantError(t, keys.Check(&rsa.PublicKey{N: odd(2048), E: 1}), nil, "exponent")

	n := odd(1 << 20)
	_, err := keys.ParsePrivate(must(asn1.Marshal([]*big.Int{new(big.Int), n, big.NewInt(3), n, n, n, n, n, n})), nil)
	wantError(t, err, errors.ErrUnsupported, "16384 is the most")
	_, err = keys.ParsePrivate(must(asn1.Marshal([]*big.Int{new(big.Int), odd(2048), big.NewInt(3), n, n, n, n, n, n})), nil)
	wantError(t, err, keys.ErrMalformed, "altered")
}

func TestIDIsTheTruncatedHashOfTheKeyAlone(t *testing.T) {
	// The SHA-256 of 32 zero bytes.
	if got := fmt.Sprintf("%x", must(keys.ID(make(ed25519.PublicKey, 32)))); got != "66687aadf862bd776c8fc18b8e9f8e2008971485" {
		t.Errorf("got %s", got)
	}
}

func TestEd448RoundTrip(t *testing.T) {
	testinput.Property(t, func(t *rapid.T) {
		key := ed448.NewKeyFromSeed(rapid.SliceOfN(rapid.Byte(), ed448.SeedSize, ed448.SeedSize).Draw(t, "seed"))
		private := must(keys.ParsePrivate(must(keys.PrivateDER(key, "")), nil))
		public := must(keys.ParsePublic(must(keys.PublicDER(key.Public()))))
		if !key.Equal(private) || !keys.Equal(key.Public(), public) {
			t.Fatal("the key changed")
		}
	})
}

func FuzzParsePrivate(f *testing.F) {
	for _, algorithm := range []keys.Algorithm{keys.ECDSAP256, keys.RSA2048, keys.Ed448} {
		f.Add(must(keys.PrivateDER(must(keys.Generate(algorithm)), "")))
	}
	file := keyFile(f, must(keys.Generate("")))
	for _, command := range []string{
		"ec -outform DER", "ec -aes128", "pkcs8 -topk8 -outform DER -iter 1", "pkcs8 -topk8 -outform DER -iter 1 -v1 PBE-SHA1-3DES",
		"pkcs8 -topk8 -outform DER -scrypt -scrypt_N 2",
	} {
		f.Add(openssl(f, command, "-passout", "pass:secret", "-in", file))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if key, err := keys.ParsePrivate(data, []byte("secret")); err == nil {
			wantKey(t, "written again", must(keys.PrivatePEM(key, "")), "", key)
		}
	})
}

func FuzzParsePublic(f *testing.F) {
	for _, algorithm := range []keys.Algorithm{keys.ECDSAP256, keys.RSA2048, keys.Ed25519, keys.Ed448} {
		f.Add(must(keys.PublicDER(must(keys.Generate(algorithm)).Public())))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		pub, err := keys.ParsePublic(data)
		if err == nil && keys.Check(pub) == nil && !keys.Equal(pub, must(keys.ParsePublic(must(keys.PublicDER(pub))))) {
			t.Fatal("the key changed")
		}
	})
}
