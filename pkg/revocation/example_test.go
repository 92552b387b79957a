package revocation_test

import (
	"crypto/x509"
	"fmt"
	"math/big"
	"time"

	"golang.org/x/crypto/ocsp"

	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
)

// A CA publishes one revocation both ways. Here must stands for checking an error.
func Example() {
	now := time.Date(2027, time.January, 1, 0, 0, 0, 0, time.UTC)
	caKey := must(keys.Generate(keys.ECDSAP256))
	ca := must(issuer.SelfSign(issuer.Request{Template: must(issuer.Builtin(issuer.RootCA)), Subject: must(dn.CommonName("Root"))}, caKey, now))
	revoked := []revocation.Entry{{Serial: big.NewInt(0x5f1c), Reason: revocation.KeyCompromise, Time: now}}

	list := must(revocation.SignCRL(ca, caKey, revoked, nil, 7*24*time.Hour, now))
	fmt.Println("refresh the CRL at", list.RefreshTime())

	// The responder has a key of its own, so no request reaches the CA's.
	key := must(keys.Generate(keys.ECDSAP256))
	delegate := must(must(issuer.New([]*x509.Certificate{ca}, caKey)).Issue(issuer.Request{
		Template: must(issuer.Builtin(issuer.OCSPResponder)), Subject: must(dn.CommonName("OCSP")), PublicKey: key.Public(),
	}, now))
	responder := must(revocation.NewResponder(ca, delegate, key, revoked))

	request := must(ocsp.CreateRequest(&x509.Certificate{SerialNumber: big.NewInt(0x5f1c)}, ca, nil))
	answer := must(ocsp.ParseResponse(must(responder.Respond(request, now)), ca))
	fmt.Println(answer.Status == ocsp.Revoked, revocation.Reason(answer.RevocationReason))
	// Output:
	// refresh the CRL at 2027-01-04 12:00:00 +0000 UTC
	// true keyCompromise
}
