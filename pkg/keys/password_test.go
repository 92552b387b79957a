package keys_test

import (
	"bytes"
	"encoding/asn1"
	"errors"
	"strconv"
	"strings"
	"testing"

	"certwright.io/certwright/pkg/keys"
)

const password = "sésame ouvre-toi"

func TestEncryptedKeys(t *testing.T) {
	for algorithm, commands := range map[keys.Algorithm][]string{
		keys.Ed448:   {"pkey -aes256", "pkcs8 -topk8 -scrypt", "pkcs8 -topk8 -outform DER"},
		keys.Ed25519: {"pkcs8 -topk8 -v1 PBE-SHA1-3DES"},
		keys.RSA2048: {"rsa -traditional -des3", "pkcs8 -topk8 -v1 PBE-SHA1-3DES"},
		keys.ECDSAP256: {
			"pkey -aes128", "pkey -aes192", "pkey -des3", "ec -aes128", "ec -aes192", "ec -aes256",
			"pkcs8 -topk8 -v1 PBE-SHA1-3DES",
			"pkcs8 -topk8 -v2prf hmacWithMD5", "pkcs8 -topk8 -v2prf hmacWithSHA1", "pkcs8 -topk8 -v2prf hmacWithSHA224",
			"pkcs8 -topk8 -v2prf hmacWithSHA384", "pkcs8 -topk8 -v2prf hmacWithSHA512",
			"pkcs8 -topk8 -v2prf hmacWithSHA512-224", "pkcs8 -topk8 -v2prf hmacWithSHA512-256",
		},
	} {
		key := must(keys.Generate(algorithm))
		file := keyFile(t, key)
		for _, command := range commands {
			t.Run(string(algorithm)+"/"+command, func(t *testing.T) {
				data := openssl(t, command, "-in", file, "-passout", "pass:"+password)
				for _, ending := range []string{"", "\n", "\r\n"} {
					wantKey(t, strconv.Quote(ending), data, password+ending, key)
				}
				if !strings.Contains(command, "DER") {
					wantKey(t, "folded", bytes.ReplaceAll(data, []byte("\n"), []byte(" ")), password, key)
				}
				_, err := keys.ParsePrivate(data, []byte("wrong\n"))
				if strings.Contains(command, "-v1") {
					wantError(t, err, keys.ErrPassword, "wrong password, or else encryption with 3DES")
				} else {
					wantError(t, err, keys.ErrPassword, "does not decrypt")
				}
				_, err = keys.ParsePrivate(data, nil)
				wantError(t, err, keys.ErrPassword, "no password was given")
			})
		}
	}
}

func TestPasswordThatEndsInANewline(t *testing.T) {
	key := must(keys.Generate(""))
	wantKey(t, "as it stands", openssl(t, "pkey -aes256 -in", keyFile(t, key), "-passout", "pass:a\n"), "a\n", key)
}

// About one wrong password in 256 gives valid padding.
func TestLuckyPaddingIsStillAWrongPassword(t *testing.T) {
	file := keyFile(t, must(keys.Generate("")))
	for _, command := range []string{"ec -aes128", "pkcs8 -topk8 -iter 1"} {
		data := openssl(t, command, "-in", file, "-passout", "pass:"+password)
		for guess := range 2000 {
			if _, err := keys.ParsePrivate(data, []byte(strconv.Itoa(guess))); !errors.Is(err, keys.ErrPassword) {
				t.Fatalf("%s: got %v", command, err)
			}
		}
	}
}

func TestUnsupportedEncryptionIsNamed(t *testing.T) {
	file := keyFile(t, must(keys.Generate("")))
	for command, says := range map[string]string{
		"pkey -camellia256":              "Camellia",
		"pkey -aria128":                  "ARIA",
		"ec -camellia128":                "CAMELLIA-128-CBC",
		"pkcs8 -topk8 -v2 aes-128-ofb":   "mode other than CBC",
		"pkcs8 -topk8 -v1 PBE-SHA1-2DES": "two-key 3DES",
	} {
		_, err := keys.ParsePrivate(openssl(t, command, "-in", file, "-passout", "pass:"+password), []byte(password))
		wantError(t, err, errors.ErrUnsupported, says)
		wantError(t, err, errors.ErrUnsupported, "openssl pkey")
	}
	_, err := keys.ParsePrivate(openssl(t, "pkcs8 -topk8 -v1 PBE-SHA1-3DES -in", keyFile(t, must(keys.Generate(keys.Ed448))), "-passout", "pass:a"), []byte("a"))
	wantError(t, err, errors.ErrUnsupported, "openssl pkey")
}

// inflate turns the nth INTEGER of 32768 in der into the largest of its length,
// which saves OpenSSL from doing the work that is then to be refused.
func inflate(t *testing.T, der []byte, nth int) []byte {
	t.Helper()
	parts := bytes.SplitAfter(bytes.Clone(der), []byte{2, 3, 0, 0x80, 0})
	if nth >= len(parts)-1 {
		t.Fatalf("there is no cost number %d", nth)
	}
	copy(parts[nth][len(parts[nth])-3:], []byte{0x7f, 0xff, 0xff})
	return bytes.Join(parts, nil)
}

func TestCostlyKeysAreRefused(t *testing.T) {
	file := keyFile(t, must(keys.Generate("")))
	for options, says := range map[string]string{
		"-iter 32768":                         "5000000 iterations",
		"-iter 32768 -v1 PBE-SHA1-3DES":       "5000000 iterations",
		"-scrypt -scrypt_N 32768 -scrypt_r 2": "scrypt cost",
	} {
		der := openssl(t, "pkcs8 -topk8 -outform DER -passout pass:a "+options, "-in", file)
		_, err := keys.ParsePrivate(inflate(t, der, 0), []byte("a"))
		wantError(t, err, errors.ErrUnsupported, says)
	}
}

func TestLongPasswordsAndSaltsAreRefused(t *testing.T) {
	key := must(keys.Generate(""))
	_, err := keys.ParsePrivate(openssl(t, "pkey -aes256 -passout pass:a -in", keyFile(t, key)), make([]byte, 1025))
	wantError(t, err, keys.ErrPassword, "longer than 1024 bytes")

	var file struct {
		Version int
		Safes   asn1.RawValue
		MAC     struct {
			Digest asn1.RawValue
			Salt   []byte
		}
	}
	must(asn1.Unmarshal(export(t, key, "", "a", selfSigned(t, key)), &file))
	file.MAC.Salt = make([]byte, 1025)
	_, _, err = keys.ParsePKCS12(must(asn1.Marshal(file)), []byte("a"))
	wantError(t, err, keys.ErrMalformed, "encryption parameters")
}
