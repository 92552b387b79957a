package keys_test

import (
	"bytes"
	"crypto"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"errors"
	"os/exec"
	"testing"

	pkcs12 "github.com/cert-manager/go-pkcs12"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/needs"
	"certwright.io/certwright/test/rig/openssltest"
)

const tripleDES = "-keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1"

func selfSigned(t testing.TB, key crypto.Signer) *x509.Certificate {
	return must(cert.Parse(openssl(t, "req -x509 -subj /CN=a -key", keyFile(t, key))))
}

func export(t testing.TB, key crypto.Signer, options, password string, certs ...*x509.Certificate) []byte {
	return openssl(t, "pkcs12 -export "+options, "-inkey", keyFile(t, key), "-in", openssltest.File(t, cert.PEM(certs...)), "-passout", "pass:"+password)
}

func TestPKCS12WithTheNullPassword(t *testing.T) {
	key := must(keys.Generate(keys.ECDSAP256))
	java := exec.CommandContext(t.Context(), needs.Program(t, "java"), "testdata/NullPassword.java")
	java.Stdin, java.Stderr = bytes.NewReader(export(t, key, "", "a", selfSigned(t, key))), t.Output()
	file := must(java.Output())
	openssl(t, "pkcs12 -legacy -noout -passin pass: -in", openssltest.File(t, file))
	for _, none := range []string{"", "\n"} {
		if got, _, err := keys.ParsePKCS12(file, []byte(none)); err != nil || !keys.Equal(got.Public(), key.Public()) {
			t.Errorf("with %q: %v", none, err)
		}
	}
	if _, _, err := keys.ParsePKCS12(file, []byte("a")); !errors.Is(err, keys.ErrPassword) {
		t.Errorf("with a wrong password: %v", err)
	}
}

func TestPKCS12FromOpenSSL(t *testing.T) {
	other := selfSigned(t, must(keys.Generate(keys.Ed448)))
	for _, tc := range []struct {
		key               keys.Algorithm
		options, password string
	}{
		{keys.ECDSAP256, "", password},
		{keys.ECDSAP256, "", ""},
		{keys.Ed448, "", password},
		{keys.RSA2048, tripleDES, password},
		{keys.ECDSAP256, tripleDES, ""},
		{keys.ECDSAP256, "-legacy", password},
		{keys.ECDSAP256, "-keypbe des-ede3-cbc -certpbe aes-128-cbc -macalg sha512", password},
		{keys.ECDSAP256, "-keypbe NONE -certpbe NONE -nomaciter", password},
		{keys.ECDSAP256, "-nomac", password},
	} {
		t.Run(string(tc.key)+" "+tc.options, func(t *testing.T) {
			key := must(keys.Generate(tc.key))
			own := selfSigned(t, key)
			file := export(t, key, tc.options, tc.password, own, other)
			for _, data := range [][]byte{file, base64.StdEncoding.AppendEncode(nil, file)} {
				got, certs, err := keys.ParsePKCS12(data, []byte(tc.password+"\n"))
				if err != nil || len(certs) != 2 {
					t.Fatalf("got %d certificates, %v", len(certs), err)
				}
				if !keys.Equal(got.Public(), key.Public()) {
					t.Fatal("got another key")
				}
				if !certs[0].Equal(own) || !keys.Equal(certs[1].PublicKey, other.PublicKey) {
					t.Fatal("got other certificates")
				}
			}
			_, _, err := keys.ParsePKCS12(file, []byte("wrong"))
			wantError(t, err, keys.ErrPassword, "wrong password")
		})
	}
}

func TestPKCS12PutsTheKeysCertificateFirst(t *testing.T) {
	key := must(keys.Generate(""))
	own, other := selfSigned(t, key), selfSigned(t, must(keys.Generate("")))
	_, certs, err := keys.ParsePKCS12(withPBMAC1(must(pkcs12.Modern2023.Encode(key, other, []*x509.Certificate{own}, password)), 32), []byte(password))
	if err != nil || len(certs) != 2 || !certs[0].Equal(own) || !certs[1].Equal(other) {
		t.Errorf("got %d certificates, %v", len(certs), err)
	}
	_, _, err = keys.ParsePKCS12(must(pkcs12.Modern.Encode(key, other, nil, password)), []byte(password))
	wantError(t, err, nil, "is for its private key")
}

func TestTrustStores(t *testing.T) {
	root := selfSigned(t, must(keys.Generate("")))
	for maker, file := range map[string][]byte{
		"like Java":     must(pkcs12.Modern.EncodeTrustStore([]*x509.Certificate{root}, password)),
		"like old Java": must(pkcs12.LegacyRC2.EncodeTrustStore([]*x509.Certificate{root}, password)),
		"OpenSSL":       openssl(t, "pkcs12 -export -nokeys -in", openssltest.File(t, cert.PEM(root)), "-passout", "pass:"+password),
	} {
		if certs, err := keys.ParseTrustStore(file, []byte(password)); err != nil || len(certs) != 1 || !certs[0].Equal(root) {
			t.Errorf("%s: got %d certificates, %v", maker, len(certs), err)
		}
		_, _, err := keys.ParsePKCS12(file, []byte(password))
		wantError(t, err, keys.ErrNotFound, "private key")
	}
}

func TestPKCS12MACIsNeverPassedOver(t *testing.T) {
	key := must(keys.Generate(""))
	own := selfSigned(t, key)
	altered := bytes.Replace(export(t, key, "-certpbe NONE", "a", own), own.Signature, make([]byte, len(own.Signature)), 1)
	_, _, err := keys.ParsePKCS12(altered, []byte("a"))
	wantError(t, err, keys.ErrPassword, "altered")

	_, _, err = keys.ParsePKCS12(export(t, key, "-macalg sha384", "a", own), []byte("a"))
	wantError(t, err, errors.ErrUnsupported, "openssl pkcs12")
	_, _, err = keys.ParsePKCS12(export(t, key, "", "🔑", own), []byte("🔑"))
	wantError(t, err, errors.ErrUnsupported, "emoji")
}

func TestCostlyPKCS12IsRefused(t *testing.T) {
	key := must(keys.Generate(""))
	own := selfSigned(t, key)
	for _, tc := range []struct {
		options string
		nth     int
	}{
		{"-nomac -certpbe aes-256-cbc", 0}, // the certificates
		{"-nomac -certpbe aes-256-cbc", 1}, // the key
		{tripleDES + " -nomac", 0},
		{"", 2},        // the MAC
		{"-nokeys", 0}, // a sole safe, which checking the MAC would decrypt
	} {
		_, _, err := keys.ParsePKCS12(inflate(t, export(t, key, "-iter 32768 "+tc.options, "a", own), tc.nth), []byte("a"))
		wantError(t, err, errors.ErrUnsupported, "5000000 iterations")
	}
}

func FuzzParsePKCS12(f *testing.F) {
	key := must(keys.Generate(""))
	own := selfSigned(f, key)
	for _, options := range []string{"", "-nomac -certpbe aes-128-cbc", "-nomac -keypbe NONE", "-nomac " + tripleDES} {
		f.Add(export(f, key, "-iter 1 "+options, "a", own))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if key, certs, err := keys.ParsePKCS12(data, []byte("a")); err == nil && !keys.Equal(key.Public(), certs[0].PublicKey) {
			t.Fatal("the first certificate is not the key's")
		}
	})
}

func TestARightPasswordIsNotBlamedForAnUnreadableCertificate(t *testing.T) {
	key := keyFile(t, must(keys.Generate("")))
	negative := openssltest.File(t, openssl(t, "req -x509 -subj /CN=a -set_serial -5 -key", key))
	for _, password := range []string{"a", ""} {
		file := openssl(t, "pkcs12 -export "+tripleDES, "-inkey", key, "-in", negative, "-passout", "pass:"+password)
		if _, err := keys.ParseStore(file, []byte(password)); !errors.Is(err, errors.ErrUnsupported) || errors.Is(err, keys.ErrPassword) {
			t.Errorf("with %q: got %v", password, err)
		}
	}
}

// withPBMAC1 replaces a file's MAC with one of RFC 9579, which OpenSSL writes only from 3.4.
func withPBMAC1(file []byte, keyLength int) []byte {
	type digest struct {
		Algorithm pkix.AlgorithmIdentifier
		Value     []byte
	}
	var pfx struct {
		Version int
		Safes   struct {
			Type    asn1.ObjectIdentifier
			Content []byte `asn1:"explicit,tag:0"`
		}
		MAC struct {
			Digest digest
			Salt   []byte
		}
	}
	must(asn1.Unmarshal(file, &pfx))
	identifier := func(parameters any, oid ...int) pkix.AlgorithmIdentifier {
		return pkix.AlgorithmIdentifier{Algorithm: oid, Parameters: asn1.RawValue{FullBytes: must(asn1.Marshal(parameters))}}
	}
	prf := identifier(asn1.NullRawValue, 1, 2, 840, 113549, 2, 9)
	kdf := identifier([]any{pfx.MAC.Salt, 1, keyLength, prf}, 1, 2, 840, 113549, 1, 5, 12)
	mac := hmac.New(sha256.New, must(pbkdf2.Key(sha256.New, password, pfx.MAC.Salt, 1, keyLength)))
	mac.Write(pfx.Safes.Content)
	pfx.MAC.Digest = digest{identifier([]any{kdf, prf}, 1, 2, 840, 113549, 1, 5, 14), mac.Sum(nil)}
	return must(asn1.Marshal(pfx))
}

func TestWhatTheLibraryDoesNotCheckIsRefused(t *testing.T) {
	store := must(pkcs12.Modern2023.EncodeTrustStore([]*x509.Certificate{selfSigned(t, must(keys.Generate("")))}, password))
	must(keys.ParseTrustStore(withPBMAC1(store, 32), []byte(password)))
	for _, keyLength := range []int{1, 19, 65} {
		_, err := keys.ParseTrustStore(withPBMAC1(store, keyLength), []byte(password))
		wantError(t, err, errors.ErrUnsupported, "MAC")
	}

	// The 16 bytes of the initialization vector become 8, and something that is ignored.
	aes256 := must(asn1.Marshal(asn1.ObjectIdentifier{2, 16, 840, 1, 101, 3, 4, 1, 42}))
	iv := store[bytes.Index(store, aes256)+len(aes256):]
	iv[1], iv[10], iv[11] = 8, asn1.TagOctetString, 6
	_, err := keys.ParseTrustStore(withPBMAC1(store, 32), []byte(password))
	wantError(t, err, keys.ErrMalformed, "")
}
