package cert_test

import (
	"crypto/x509"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/test/rig/testinput"
)

type certs = []*x509.Certificate

func TestChainFromAnyOrder(t *testing.T) {
	root, ca := newParty("root"), newParty("ca")
	want := certs{ca.certify(newParty("leaf"), 2030), root.certify(ca, 2035), root.certify(root, 2040)}
	pool := append(certs{
		want[1],                              // a repeat
		root.certify(ca, 2031),               // expires sooner
		newParty("absent").certify(ca, 2050), // expires later, but leads nowhere
		root.certify(newParty("ca"), 2050),   // the same name with another key
		ca.certify(root, 2050),               // closes a circle
	}, want...)
	testinput.Property(t, func(t *rapid.T) {
		if got, err := cert.Chain(want[0], rapid.Permutation(pool).Draw(t, "pool")); err != nil || !same(got, want) {
			t.Fatalf("got another chain, of %d: %v", len(got), err)
		}
	})
}

func TestIncompleteChain(t *testing.T) {
	root, impostor, ca := newParty("root"), newParty("root"), newParty("ca")
	leaf := ca.certify(newParty("leaf"), 2030)
	intermediate := root.certify(ca, 2030)
	var crowd certs
	for range 300 {
		crowd = append(crowd, root.certify(newParty("ca"), 2030))
	}
	for _, tc := range []struct {
		pool   certs
		length int
		says   string
	}{
		{nil, 1, `lacks "/CN=ca", the issuer of "/CN=leaf"; add`},
		{certs{intermediate}, 2, `lacks "/CN=root", the issuer of "/CN=ca"; add`},
		{certs{intermediate, impostor.certify(impostor, 2030)}, 2, "its key did not sign it"},
		{certs{intermediate, ca.certify(root, 2030)}, 3, "up to and including the root"},
		{crowd, 1, "256 signature checks"},
	} {
		if path, err := cert.Chain(leaf, tc.pool); len(path) != tc.length || err == nil || !strings.Contains(err.Error(), tc.says) {
			t.Errorf("got %d, %v; want %d, %q", len(path), err, tc.length, tc.says)
		}
	}
}

func TestSelfIssuedIsNotSelfSigned(t *testing.T) {
	if cert.IsRoot(newParty("root").certify(newParty("root"), 2030)) {
		t.Error("a certificate signed by another key of the same name counts as a root")
	}
}
