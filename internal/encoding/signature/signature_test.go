package signature_test

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"math/big"
	"strings"
	"testing"
	"time"

	"certwright.io/certwright/internal/encoding/signature"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/openssltest"
)

var start = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func template(name string, isCA bool) *x509.Certificate {
	c := &x509.Certificate{
		SerialNumber: big.NewInt(7), Subject: pkix.Name{CommonName: name},
		NotBefore: start, NotAfter: start.AddDate(200, 0, 0),
		BasicConstraintsValid: true, IsCA: isCA,
	}
	if isCA {
		c.KeyUsage = x509.KeyUsageCertSign | x509.KeyUsageCRLSign
	}
	return c
}

func selfSign(c *x509.Certificate, key crypto.Signer, hash crypto.Hash) *x509.Certificate {
	return must(cert.ParseDER(must(signature.CreateCertificate(c, c, key.Public(), key, hash))))
}

func emptyCRL() *x509.RevocationList {
	return &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: start, NextUpdate: start.AddDate(200, 0, 0)}
}

func verifyWithOpenSSL(t *testing.T, root, leaf *x509.Certificate, crl []byte, flags ...string) {
	t.Helper()
	args := append([]string{"verify", "-check_ss_sig", "-crl_check", "-CAfile", openssltest.File(t, cert.PEM(root)),
		"-CRLfile", openssltest.File(t, pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: crl}))}, flags...)
	openssltest.Run(t, append(args, openssltest.File(t, cert.PEM(leaf)))...)
}

func TestOpenSSLVerifiesEveryAlgorithm(t *testing.T) {
	subjects := []crypto.Signer{must(keys.Generate(keys.ECDSAP256)), must(keys.Generate(keys.Ed448))}
	for _, tc := range []struct {
		key  keys.Algorithm
		hash crypto.Hash
		want string
	}{
		{keys.ECDSAP256, 0, "ECDSA-SHA256"},
		{keys.ECDSAP384, 0, "ECDSA-SHA384"},
		{keys.ECDSAP521, 0, "ECDSA-SHA512"},
		{keys.ECDSAP256, crypto.SHA224, "ECDSA-SHA224"},
		{keys.ECDSAP256, crypto.SHA512, "ECDSA-SHA512"},
		{keys.RSA2048, 0, "SHA256-RSA"},
		{keys.RSA2048, crypto.SHA224, "SHA224-RSA"},
		{keys.RSA2048, crypto.SHA384, "SHA384-RSA"},
		{keys.RSA2048, crypto.SHA512, "SHA512-RSA"},
		{keys.Ed25519, crypto.SHA224, "Ed25519"},
		{keys.Ed448, crypto.SHA512, "Ed448"},
	} {
		t.Run(fmt.Sprint(tc.key, "/", tc.want), func(t *testing.T) {
			key := must(keys.Generate(tc.key))
			root := selfSign(template("root", true), key, tc.hash)
			if !bytes.Equal(root.SubjectKeyId, must(keys.ID(key.Public()))) {
				t.Error("the root's key identifier is not its key's")
			}
			crl := must(signature.CreateRevocationList(emptyCRL(), root, key, tc.hash))
			for _, subject := range subjects {
				leaf := must(cert.ParseDER(must(signature.CreateCertificate(template("leaf", false), root, subject.Public(), key, tc.hash))))
				if !keys.Equal(leaf.PublicKey, subject.Public()) {
					t.Error("the leaf has another key")
				}
				verifyWithOpenSSL(t, root, leaf, crl, "-x509_strict")
				checkSigned(t, leaf.Raw, key.Public(), tc.want)
			}
			checkSigned(t, crl, key.Public(), tc.want)
		})
	}
}

func checkSigned(t *testing.T, der []byte, pub crypto.PublicKey, want string) {
	t.Helper()
	if got := must(signature.AlgorithmOf(der)).String(); got != want {
		t.Errorf("signed with %s, want %s", got, want)
	}
	if err := signature.Verify(der, pub); err != nil {
		t.Error(err)
	}
	if err := signature.Verify(bytes.Replace(der, []byte("root"), []byte("toor"), 1), pub); !errors.Is(err, signature.ErrMismatch) {
		t.Errorf("after tampering: got %v", err)
	}
}

func TestCRLOfAnIssuerWithoutKeyUsageOrIdentifier(t *testing.T) {
	key := must(keys.Generate(""))
	bare := template("root", false)
	bare.ExtraExtensions = []pkix.Extension{{Id: []int{2, 5, 29, 19}, Critical: true, Value: []byte{0x30, 3, 1, 1, 0xff}}}
	root := selfSign(bare, key, 0)
	if root.KeyUsage != 0 || root.SubjectKeyId != nil || !root.IsCA {
		t.Fatal("the root is not as bare as this test needs")
	}
	leaf := must(cert.ParseDER(must(signature.CreateCertificate(template("leaf", false), root, must(keys.Generate("")).Public(), key, 0))))
	verifyWithOpenSSL(t, root, leaf, must(signature.CreateRevocationList(emptyCRL(), root, key, 0)))

	root.KeyUsage = x509.KeyUsageCertSign
	if _, err := signature.CreateRevocationList(emptyCRL(), root, key, 0); err == nil || !strings.Contains(err.Error(), "cRLSign") {
		t.Errorf("with a key usage that forbids it: got %v", err)
	}
}

type faultySigner struct{ crypto.Signer }

func (s faultySigner) Sign(random io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	sig, err := s.Signer.Sign(random, digest, opts)
	sig[len(sig)-1] ^= 1
	return sig, err
}

func TestRefusesToSign(t *testing.T) {
	key := must(keys.Generate(""))
	root := selfSign(template("root", true), key, 0)
	for _, tc := range []struct {
		key  crypto.Signer
		hash crypto.Hash
		says string
	}{
		{key, crypto.SHA1, "too weak"},
		{key, crypto.MD5, "cannot sign with MD5"},
		{must(keys.Generate("")), crypto.SHA224, "not the key of the issuer"},
		{faultySigner{key}, crypto.SHA224, "does not verify"},
		{faultySigner{key}, crypto.SHA256, "signer is invalid"},
	} {
		_, certErr := signature.CreateCertificate(template("leaf", false), root, key.Public(), tc.key, tc.hash)
		_, crlErr := signature.CreateRevocationList(emptyCRL(), root, tc.key, tc.hash)
		for _, err := range []error{certErr, crlErr} {
			if err == nil || !strings.Contains(err.Error(), tc.says) {
				t.Errorf("got %v, want %q", err, tc.says)
			}
		}
	}
}

func TestVerifiesPSSWithAnySalt(t *testing.T) {
	key := must(keys.Generate(keys.RSA2048))
	file := openssltest.File(t, must(keys.PrivatePEM(key, "")))
	request := func(hash, option string) []byte {
		return []byte(openssltest.Run(t, "req", "-new", "-key", file, "-subj", "/CN=root", "-outform", "DER",
			"-"+hash, "-sigopt", "rsa_padding_mode:pss", "-sigopt", option))
	}
	for _, hash := range []string{"sha1", "sha224", "sha256", "sha384", "sha512"} {
		for _, salt := range []string{"0", "20", "digest", "max"} {
			checkSigned(t, request(hash, "rsa_pss_saltlen:"+salt), key.Public(), strings.ToUpper(hash)+"-RSAPSS")
		}
	}
	if err := signature.Verify(request("sha256", "rsa_mgf1_md:sha1"), key.Public()); err == nil || !strings.Contains(err.Error(), "MGF1") {
		t.Errorf("with two hashes: got %v", err)
	}
}

func FuzzVerify(f *testing.F) {
	signer := must(keys.Generate(keys.RSA2048))
	foreign := must(keys.Generate(keys.RSA2048))
	pss := template("root", true)
	pss.SignatureAlgorithm = x509.SHA256WithRSAPSS
	f.Add(must(x509.CreateCertificate(bytes.NewReader(make([]byte, 64)), pss, pss, signer.Public(), signer)))
	f.Add(selfSign(template("root", true), signer, crypto.SHA224).Raw)
	f.Fuzz(func(t *testing.T, der []byte) {
		if signature.Verify(der, foreign.Public()) == nil {
			t.Fatal("verified under a key that has signed nothing")
		}
	})
}
