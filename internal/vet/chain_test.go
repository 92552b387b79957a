package vet_test

import (
	"crypto/x509"
	"testing"
	"time"

	"certwright.io/certwright/internal/vet"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// BenchmarkChain is what a request's decision pays. test/clients has the tests.
func BenchmarkChain(b *testing.B) {
	now, key := time.Now(), must(keys.Generate(keys.ECDSAP256))
	ask := func(template string) issuer.Request {
		return issuer.Request{Template: must(issuer.Builtin(template)), Subject: must(dn.CommonName(template)), PublicKey: key.Public()}
	}
	chain := []*x509.Certificate{must(issuer.SelfSign(ask(issuer.RootCA), key, now))}
	for _, template := range []string{issuer.CA, issuer.Server} {
		chain = append([]*x509.Certificate{must(must(issuer.New(chain, key)).Issue(ask(template), now))}, chain...)
	}
	for b.Loop() {
		if findings := append(vet.Refusal(chain), vet.Chain(chain)...); len(findings) > 0 {
			b.Fatal(findings)
		}
	}
}
