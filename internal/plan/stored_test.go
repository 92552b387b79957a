package plan_test

import (
	"crypto/x509"
	"encoding/json"

	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
)

// The names and limits of docs/secrets.md and docs/rotation.md. They are spelled
// out here, so that a test fails if the code comes to use others.
const (
	certificateKey    = "tls.crt"
	privateKeyKey     = "tls.key"
	bundleKey         = "ca.crt"
	stateKey          = "state.json"
	revokedKey        = "revoked.json"
	pendingKey        = "pending.key"
	keySuffix         = ".key"
	responderSuffix   = ".ocsp.pem"
	keyStoreKey       = "keystore.p12"
	trustStoreKey     = "truststore.p12"
	combinedKey       = "tls-combined.pem"
	certificateDERKey = "tls.der"
	keyDERKey         = "key.der"

	ownerAnnotation  = "certwright.io/owner"
	formatAnnotation = "certwright.io/format"
	inputsAnnotation = "certwright.io/inputs"
	stateAnnotation  = "certwright.io/state"

	maxRetiring = 8
)

// certificatesInState returns an authority's active, next and retiring certificates.
func certificatesInState(secret *corev1.Secret) []*x509.Certificate {
	type generation struct{ Chain string }
	var state struct {
		Active, Next generation
		Retiring     []generation
	}
	must(0, json.Unmarshal(secret.Data[stateKey], &state))
	var all []*x509.Certificate
	for _, g := range append([]generation{state.Active, state.Next}, state.Retiring...) {
		if g.Chain != "" {
			all = append(all, must(cert.ParseAll([]byte(g.Chain)))[0])
		}
	}
	return all
}

// idOf returns the <id> in the names of a certificate's files.
func idOf(c *x509.Certificate) string {
	return managed.Digest(string(c.RawSubject), string(c.RawSubjectPublicKeyInfo))
}
