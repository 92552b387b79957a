package issuer_test

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	zx509 "github.com/zmap/zcrypto/x509"
	"github.com/zmap/zlint/v3"
	"github.com/zmap/zlint/v3/lint"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/encoding/signature"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

// extensionsOf lists extensions by name, with ! after a critical one.
func extensionsOf(c *x509.Certificate) string {
	var names []string
	for _, e := range c.Extensions {
		name := oid.ExtensionName(e.Id)
		if e.Critical {
			name += "!"
		}
		names = append(names, name)
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

func TestBuiltins(t *testing.T) {
	const (
		sign    = x509.KeyUsageDigitalSignature
		certify = sign | x509.KeyUsageCertSign | x509.KeyUsageCRLSign
	)
	tls := []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth}
	root := newRoot(newKey(), issuer.Overrides{Validity: 20000 * day})
	for _, want := range []struct {
		name         string
		days         int
		ca           bool
		pathLen      int
		usage, ofRSA x509.KeyUsage
		extended     []x509.ExtKeyUsage
		extensions   string
	}{
		{"root_ca", 9131, true, 1, certify, certify, nil, "basicConstraints! keyUsage!"},
		{"ca", 3652, true, 0, certify, certify, tls, "basicConstraints! extendedKeyUsage keyUsage!"},
		{"server", 395, false, -1, sign, sign | x509.KeyUsageKeyEncipherment, tls, "basicConstraints extendedKeyUsage keyUsage!"},
		{"client", 395, false, -1, sign, sign, tls[1:], "basicConstraints extendedKeyUsage keyUsage!"},
		{"ocsp_responder", 30, false, -1, sign, sign, []x509.ExtKeyUsage{x509.ExtKeyUsageOCSPSigning}, "basicConstraints extendedKeyUsage keyUsage! ocspNoCheck"},
	} {
		for _, algorithm := range algorithms {
			r := request(template(want.name), "CN=The Holder")
			usage := want.usage
			r.PublicKey = keyOf()[algorithm].Public()
			if strings.HasPrefix(string(algorithm), "RSA") {
				usage = want.ofRSA
			}
			c := must(root.Issue(r, now))
			got := fmt.Sprint(c.Version, c.NotBefore, c.NotAfter, c.IsCA, c.MaxPathLen, c.KeyUsage, c.ExtKeyUsage, extensionsOf(c))
			expected := fmt.Sprint(3, now.Add(-5*time.Minute), now.AddDate(0, 0, want.days), want.ca, want.pathLen, usage, want.extended,
				"authorityKeyIdentifier "+want.extensions+" subjectKeyIdentifier")
			if got != expected || !keys.Equal(c.PublicKey, r.PublicKey) {
				t.Errorf("%s for %s:\n got %s\nwant %s", want.name, algorithm, got, expected)
			}
		}
	}
	_, err := issuer.Builtin("Server")
	wantError(t, err, `"Server" is not a built-in template; use server,`)
}

func TestZlintFindsNoError(t *testing.T) {
	registry := must(lint.GlobalRegistry().Filter(lint.FilterOptions{
		IncludeSources: lint.SourceList{lint.RFC5280, lint.RFC5480, lint.RFC3279, lint.RFC8813, lint.RFC6960},
	}))
	for _, algorithm := range algorithms {
		key := keyOf()[algorithm]
		root := newRoot(key)
		certs := map[string]*x509.Certificate{"self-signed root": root.chain[0]}
		for _, name := range builtins {
			r := request(template(name), "/C=US/O=ACME/CN=web.acme.example")
			r.PublicKey = key.Public()
			certs[name] = must(root.Issue(r, now))
		}
		certs["no subject"] = must(root.Issue(request(template(issuer.Server), "", "web.acme.example"), now))
		for name, c := range certs {
			passed := 0
			for id, result := range zlint.LintCertificateEx(must(zx509.ParseCertificate(c.Raw)), registry).Results {
				if result.Status == lint.Pass {
					passed++
				} else if result.Status >= lint.Error {
					t.Errorf("%s with %s: %s: %s", name, algorithm, id, result.Details)
				}
			}
			if passed < 20 {
				t.Errorf("%s with %s: only %d lints applied", name, algorithm, passed)
			}
		}
	}
}

func TestEveryAlgorithmVerifies(t *testing.T) {
	usual := map[keys.Algorithm]string{
		keys.ECDSAP256: "ECDSA-SHA256", keys.ECDSAP384: "ECDSA-SHA384", keys.ECDSAP521: "ECDSA-SHA512",
		keys.RSA2048: "SHA256-RSA", keys.RSA3072: "SHA256-RSA", keys.RSA4096: "SHA256-RSA", keys.Ed25519: "Ed25519", keys.Ed448: "Ed448",
	}
	hashes := map[crypto.Hash]string{crypto.SHA224: "SHA224", crypto.SHA384: "SHA384", crypto.SHA512: "SHA512", crypto.SHA256: "SHA256"}
	for i, algorithm := range algorithms {
		t.Run(string(algorithm), func(t *testing.T) {
			// Over all the subtests, each algorithm is once a root, an intermediate and a leaf.
			root := newRoot(keyOf()[algorithm])
			middle, last := algorithms[(i+3)%len(algorithms)], algorithms[(i+5)%len(algorithms)]
			ca := root.child(keyOf()[middle])
			r := request(template(issuer.Server), "CN=web.acme.example")
			r.PublicKey = keyOf()[last].Public()
			c := must(ca.Issue(r, now))
			err := ca.askOpenSSL(t, c, "-purpose", "sslserver", "-verify_hostname", "web.acme.example")
			if algorithm != keys.Ed448 && middle != keys.Ed448 {
				err = errors.Join(err, ca.askGo(c, x509.ExtKeyUsageServerAuth))
			}
			if err != nil {
				t.Error(err)
			}
			if got := must(signature.AlgorithmOf(root.chain[0].Raw)).String(); got != usual[algorithm] {
				t.Errorf("signed with %s, want %s", got, usual[algorithm])
			}

			for hash, name := range hashes {
				o := issuer.Overrides{Hash: hash}
				root := newRoot(root.key, o)
				r.Template = template(issuer.Server, o)
				c := must(root.Issue(r, now))
				if algorithm == keys.Ed25519 || algorithm == keys.Ed448 {
					name = string(algorithm)
				}
				if got := must(signature.AlgorithmOf(c.Raw)).String(); !strings.Contains(got, name) {
					t.Errorf("signed with %s, want %s", got, name)
				}
				if err := root.askOpenSSL(t, c); err != nil {
					t.Errorf("%v: %v", hash, err)
				}
			}
		})
	}
}

func TestZeroTemplateIsServer(t *testing.T) {
	c := must(newRoot(newKey()).Issue(request(issuer.Template{}, "CN=web.acme.example"), now))
	if !slices.Contains(c.ExtKeyUsage, x509.ExtKeyUsageServerAuth) || cert.Subject(c).String() != "/CN=web.acme.example" {
		t.Errorf("got %s for %v", cert.Subject(c), c.ExtKeyUsage)
	}
}
