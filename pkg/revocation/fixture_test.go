package revocation_test

import (
	"crypto"
	"crypto/x509"
	"os/exec"
	"strings"
	"testing"
	"time"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
	"certwright.io/certwright/test/rig/openssltest"
)

const week = 7 * 24 * time.Hour

// now is the real time, since `openssl ocsp` holds a response against its clock.
var now = time.Now().UTC().Truncate(time.Second)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type party struct {
	certificate *x509.Certificate
	key         crypto.Signer
}

func newRoot(algorithm keys.Algorithm, o issuer.Overrides) party {
	key := must(keys.Generate(algorithm))
	template := must(must(issuer.Builtin(issuer.RootCA)).With(o))
	// pkix.Name would reorder this subject and change the address's string type.
	subject := must(dn.Parse("/emailAddress=pki@acme.example/CN=Root/O=Bücher+OU=PKI"))
	return party{must(issuer.SelfSign(issuer.Request{Template: template, Subject: subject}, key, now)), key}
}

func (p party) issue(template string, algorithm keys.Algorithm) party {
	key := must(keys.Generate(algorithm))
	r := issuer.Request{Template: must(issuer.Builtin(template)), Subject: must(dn.CommonName("A " + template)), PublicKey: key.Public()}
	return party{must(must(issuer.New([]*x509.Certificate{p.certificate}, p.key)).Issue(r, now)), key}
}

func (p party) file(t testing.TB) string { return openssltest.File(t, cert.PEM(p.certificate)) }

func (p party) revoked(reason revocation.Reason) revocation.Entry {
	return revocation.Entry{Serial: p.certificate.SerialNumber, Reason: reason, Time: time.Date(2026, time.May, 4, 3, 2, 1, 0, time.UTC)}
}

func (p party) responder(entries ...revocation.Entry) *revocation.Responder {
	delegate := p.issue(issuer.OCSPResponder, keys.ECDSAP256)
	return must(revocation.NewResponder(p.certificate, delegate.certificate, delegate.key, entries))
}

// forEachAlgorithm runs a test with a root of every type of key.
func forEachAlgorithm(t *testing.T, test func(t *testing.T, root party)) {
	for _, algorithm := range []keys.Algorithm{keys.ECDSAP256, keys.ECDSAP384, keys.ECDSAP521, keys.RSA2048, keys.Ed25519, keys.Ed448} {
		t.Run(string(algorithm), func(t *testing.T) { test(t, newRoot(algorithm, issuer.Overrides{})) })
	}
}

// expect runs OpenSSL and looks for each phrase in all that it prints. Its exit
// status is no guide: some verdicts of "revoked" have 0, and others do not.
func expect(t *testing.T, args []string, phrases ...string) {
	t.Helper()
	openssltest.Run(t, "version") // Skips the test where there is no OpenSSL.
	out, err := exec.CommandContext(t.Context(), "openssl", args...).CombinedOutput()
	text := strings.Join(strings.Fields(string(out)), " ")
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("openssl %s (%v) did not say %q:\n%s", args[0], err, phrase, out)
		}
	}
}

func wantError(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("got the error %v, want one with %q", err, phrase)
	}
}
