package csr_test

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"testing"

	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/test/rig/testinput"
)

func TestCorpusAccepted(t *testing.T) {
	const (
		acme = "/C=US/ST=NT/L=Springfield/O=ACME Inc. "
		app  = "[app.example.test] [2001:db8::1] [ops@example.test]"
	)
	for name, shows := range map[string]string{
		"x509-rsa.pem": acme, "x509-rsa.der": acme, "x509-prime256v1.pem": acme, "x509-ed25519.pem": acme, "x509-ed448.pem": acme,
		"windows-utf16.req": app, "bare-base64.txt": app,
		"sha224.pem": "SHA224", "rsa-pss.pem": "RSAPSS", "md5.pem": "MD5", "cfssl-sha1.csr": "SHA1",
		"cfssl-old-label.csr": "", "keytool.csr": "", "cfssl-text-first.csr": "", "kryptos-uri.pem": "", "rich-subject.pem": "", "cfssl-asks-for-ca.csr": "",
	} {
		t.Run(name, func(t *testing.T) {
			request, err := csr.Parse(testinput.Corpus(t, "csr/"+name))
			if err != nil {
				t.Fatal(err)
			}
			names := must(request.Names().Normalize())
			if got := fmt.Sprintln(request.Subject(), names.DNS, names.IPs, names.Emails, request.SignatureAlgorithm()); !strings.Contains(got, shows) {
				t.Errorf("got %s, want %q in it", got, shows)
			}
			if request.WeakHash() != (shows == "MD5" || shows == "SHA1") {
				t.Errorf("WeakHash() = %v for %s", request.WeakHash(), request.SignatureAlgorithm())
			}
			want := must(x509.ParseCertificateRequest(request.DER()))
			if !bytes.Equal(request.Subject().DER(), want.RawSubject) ||
				fmt.Sprint(names.DNS, names.IPs, names.Emails, names.URIs) != fmt.Sprint(want.DNSNames, want.IPAddresses, want.EmailAddresses, want.URIs) {
				t.Errorf("crypto/x509 reads something other than %s, %v", request.Subject(), names)
			}
		})
	}
}

func TestCorpusRefused(t *testing.T) {
	for name, want := range map[string]struct {
		is       error
		says     string
		readable bool
	}{
		"cfssl-rsa1024.csr":    {nil, "key has 1024 bits, and 2048 is the least", true},
		"tampered.pem":         {csr.ErrSignature, "the signature does not match", true},
		"truncated.pem":        {csr.ErrMalformed, "malformed", false},
		"is-a-certificate.pem": {csr.ErrNotFound, "request found; found a certificate instead", false},
	} {
		t.Run(name, func(t *testing.T) {
			data := testinput.Corpus(t, "csr/"+name)
			if _, err := csr.Parse(data); err == nil || want.is != nil && !errors.Is(err, want.is) || !strings.Contains(err.Error(), want.says) {
				t.Errorf("got %v, want %q", err, want.says)
			}
			if _, err := csr.ParseUnverified(data); (err == nil) != want.readable {
				t.Errorf("unverified: got %v", err)
			}
		})
	}
}
