package main

import "testing"

func TestRewriteSaysByItsExitCodeWhetherAllWasConverted(t *testing.T) {
	const (
		issuer      = "---\n{apiVersion: cert-manager.io/v1, kind: Issuer, metadata: {name: self}, spec: {selfSigned: {}}}\n"
		certificate = "---\n{apiVersion: cert-manager.io/v1, kind: Certificate, metadata: {name: web}, spec: {secretName: web, dnsNames: [a.test], issuerRef: {name: self}}}\n"
		other       = "---\n{apiVersion: v1, kind: Namespace, metadata: {name: shop}}\n"
	)
	rewrite := func(input string) result { return certwright(t, input, "migrate", "--rewrite", "-f", "-") }
	rewrite(other+issuer+certificate).expect(t, exitOK, other, "kind: CertificateRequest")
	if got := rewrite(other).expect(t, exitOK); got != other {
		t.Errorf("with nothing to convert, it printed %q", got)
	}
	if got := rewrite(other+certificate).expect(t, exitNo, "not wholly converted: Certificate default/web"); got != other+certificate {
		t.Errorf("with something left out, it printed %q", got)
	}
	if got := rewrite(other+"---\n{").expect(t, exitTrouble, "document 2"); got != "" {
		t.Errorf("with a faulty document, it printed %q", got)
	}
}
