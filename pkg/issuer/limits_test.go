package issuer_test

import (
	"crypto/x509"
	"errors"
	"fmt"
	"testing"

	"certwright.io/certwright/pkg/issuer"
)

// refused reports whether Check and Issue agree that the chain forbids r.
func refused(t *testing.T, ca authority, r issuer.Request) bool {
	t.Helper()
	_, err := ca.Issue(r, now)
	var constraint *issuer.ConstraintError
	if checked := ca.Check(r, now); fmt.Sprint(checked) != fmt.Sprint(err) || err != nil && !errors.As(err, &constraint) {
		t.Fatalf("Issue says %v, and Check %v", err, checked)
	}
	return err != nil
}

func TestPathLength(t *testing.T) {
	pathLen := func(n int) issuer.Overrides { return extending(issuer.Extensions{PathLen: &n}) }
	for _, c := range []struct {
		lengths []int // from the root down
		refuse  bool
	}{
		{[]int{0}, true}, {[]int{1}, false}, {[]int{-1}, false},
		{[]int{1, 0}, true}, {[]int{1, 5}, true}, {[]int{5, 0}, true}, {[]int{2, 1}, false},
		{[]int{2, -1, -1}, true}, {[]int{-1, 1, 1}, true}, {[]int{3, 2, 1}, false}, {[]int{-1, -1, -1}, false},
	} {
		t.Run(fmt.Sprint(c.lengths), func(t *testing.T) {
			ca := newRoot(newKey(), pathLen(c.lengths[0]))
			for _, n := range c.lengths[1:] {
				ca = ca.child(newKey(), pathLen(n))
			}
			key := newKey()
			r := request(template(issuer.CA), "CN=One more")
			leaf := request(issuer.Template{}, "CN=web")
			r.PublicKey = key.Public()
			if refused(t, ca, r) != c.refuse || refused(t, ca, leaf) {
				t.Errorf("want a leaf issued, and a CA refused: %t", c.refuse)
			}
			// Clients count the CAs only once there is a leaf below them.
			below := newAuthority(key, append([]*x509.Certificate{ca.force(r)}, ca.chain...)...)
			signed := below.force(leaf)
			if a, b := below.askOpenSSL(t, signed), below.askGo(signed, x509.ExtKeyUsageServerAuth); (a != nil) != c.refuse || (b != nil) != c.refuse {
				t.Errorf("the clients say %v and %v", a, b)
			}
		})
	}
}

func TestExtendedKeyUsageOfTheChain(t *testing.T) {
	usages := func(names ...string) issuer.Overrides {
		return extending(issuer.Extensions{ExtendedKeyUsage: append([]string{}, names...)})
	}
	purposes := map[string]struct {
		openssl string
		native  x509.ExtKeyUsage
	}{
		"serverAuth": {"sslserver", x509.ExtKeyUsageServerAuth}, "clientAuth": {"sslclient", x509.ExtKeyUsageClientAuth},
		"emailProtection": {"smimesign", x509.ExtKeyUsageEmailProtection}, "codeSigning": {"any", x509.ExtKeyUsageCodeSigning},
	}
	for _, c := range []struct {
		root, ca []string
		leaf     string
		refuse   bool
	}{
		{nil, nil, "codeSigning", false},
		{nil, []string{"serverAuth", "clientAuth"}, "clientAuth", false},
		{nil, []string{"serverAuth", "clientAuth"}, "codeSigning", true},
		{nil, []string{"clientAuth"}, "serverAuth", true},
		{[]string{"clientAuth"}, []string{"serverAuth", "clientAuth"}, "serverAuth", true},
		{[]string{"clientAuth"}, []string{"serverAuth", "clientAuth"}, "clientAuth", false},
		{[]string{"clientAuth"}, nil, "emailProtection", true},
		{nil, []string{"any"}, "codeSigning", false},
		{nil, []string{"any"}, "serverAuth", true},
		{nil, []string{"any"}, "clientAuth", true},
		{nil, []string{"any"}, "emailProtection", true},
		{nil, []string{"any", "serverAuth"}, "serverAuth", false},
	} {
		ca := newRoot(newKey(), usages(c.root...)).child(newKey(), usages(c.ca...))
		r := request(template(issuer.Client, usages(c.leaf)), "CN=a")
		purpose := purposes[c.leaf]
		signed := ca.force(r)
		verdict := errors.Join(ca.askOpenSSL(t, signed, "-purpose", purpose.openssl), ca.askGo(signed, purpose.native))
		if got := refused(t, ca, r); got != c.refuse || (verdict != nil) != c.refuse {
			t.Errorf("%+v: refused: %t; the clients say %v", c, got, verdict)
		}
	}

	ca := newRoot(newKey()).child(newKey())
	if err := ca.askOpenSSL(t, must(ca.Issue(request(template(issuer.OCSPResponder), "CN=OCSP"), now)), "-purpose", "ocsphelper"); err != nil {
		t.Error(err)
	}
	wantError(t, ca.Check(request(template(issuer.Server, usages("codeSigning")), "CN=a"), now),
		"extensions.extendedKeyUsage: codeSigning is outside the usages of /O=ACME/CN=Level 1 (serverAuth, clientAuth); add it")
}
