package issuer_test

import (
	"crypto"
	"crypto/x509"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
	"certwright.io/certwright/test/rig/openssltest"
)

const day = 24 * time.Hour

var (
	now        = time.Date(2027, time.March, 1, 12, 0, 0, 0, time.UTC)
	builtins   = []string{issuer.RootCA, issuer.CA, issuer.Server, issuer.Client, issuer.OCSPResponder}
	algorithms = []keys.Algorithm{keys.ECDSAP256, keys.ECDSAP384, keys.ECDSAP521, keys.RSA2048, keys.RSA3072, keys.RSA4096, keys.Ed25519, keys.Ed448}

	// keyOf holds one key of each algorithm, since RSA keys are slow to make.
	keyOf = sync.OnceValue(func() map[keys.Algorithm]crypto.Signer {
		made := map[keys.Algorithm]crypto.Signer{}
		for _, algorithm := range algorithms {
			made[algorithm] = must(keys.Generate(algorithm))
		}
		return made
	})
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newKey() crypto.Signer { return must(keys.Generate(keys.ECDSAP256)) }

func template(name string, layers ...issuer.Overrides) issuer.Template {
	t := must(issuer.Builtin(name))
	for _, o := range layers {
		t = must(t.With(o))
	}
	return t
}

func extending(e issuer.Extensions) issuer.Overrides { return issuer.Overrides{Extensions: e} }

func omitting(names ...string) issuer.Overrides { return extending(issuer.Extensions{Omit: names}) }

func request(t issuer.Template, subject string, dns ...string) issuer.Request {
	r := issuer.Request{Template: t, Names: san.Names{DNS: dns}, PublicKey: newKey().Public()}
	if subject != "" {
		r.Subject = must(dn.Parse(subject))
	}
	return r
}

// An authority is an issuer whose chain and key the tests can see.
type authority struct {
	*issuer.Issuer
	chain []*x509.Certificate
	key   crypto.Signer
}

func newAuthority(key crypto.Signer, chain ...*x509.Certificate) authority {
	return authority{must(issuer.New(chain, key)), chain, key}
}

func newRoot(key crypto.Signer, layers ...issuer.Overrides) authority {
	return newAuthority(key, must(issuer.SelfSign(request(template(issuer.RootCA, layers...), "/O=ACME/CN=Root"), key, now)))
}

func (a authority) child(key crypto.Signer, layers ...issuer.Overrides) authority {
	r := request(template(issuer.CA, layers...), fmt.Sprintf("/O=ACME/CN=Level %d", len(a.chain)))
	r.PublicKey = key.Public()
	return newAuthority(key, slices.Insert(slices.Clone(a.chain), 0, must(a.Issue(r, now)))...)
}

// force signs what the authority would refuse, so that clients can be asked
// whether they do too. It hides the limits behind a copy of the certificate.
func (a authority) force(r issuer.Request) *x509.Certificate {
	bare := *a.chain[0]
	bare.Extensions = nil
	bare.MaxPathLen = -1
	return must(newAuthority(a.key, &bare).Issue(r, now))
}

// askOpenSSL returns why OpenSSL rejects the certificate, or nil.
func (a authority) askOpenSSL(t *testing.T, c *x509.Certificate, options ...string) error {
	t.Helper()
	openssltest.Run(t, "version") // Skips the test where there is no OpenSSL.
	args := slices.Concat([]string{
		"verify", "-x509_strict", "-check_ss_sig", "-attime", strconv.FormatInt(now.Unix(), 10),
		"-trusted", openssltest.File(t, cert.PEM(a.chain[len(a.chain)-1])), "-untrusted", openssltest.File(t, cert.PEM(a.chain...)),
	}, options, []string{openssltest.File(t, cert.PEM(c))})
	out, err := exec.CommandContext(t.Context(), "openssl", args...).CombinedOutput()
	if err == nil {
		return nil
	}
	if !strings.Contains(string(out), "verification failed") {
		t.Fatalf("openssl gave no verdict: %v\n%s", err, out)
	}
	return fmt.Errorf("OpenSSL: %s", out)
}

// askGo returns why crypto/x509 rejects the certificate, or nil.
func (a authority) askGo(c *x509.Certificate, usage x509.ExtKeyUsage) error {
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{usage}}
	options.Roots.AddCert(a.chain[len(a.chain)-1])
	for _, intermediate := range a.chain[:len(a.chain)-1] {
		options.Intermediates.AddCert(intermediate)
	}
	_, err := c.Verify(options)
	return err
}

func wantError(t *testing.T, err error, prefix string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), prefix) {
		t.Errorf("got the error %v, want one that starts with %q", err, prefix)
	}
}
