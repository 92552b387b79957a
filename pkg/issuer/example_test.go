package issuer_test

import (
	"crypto/x509"
	"errors"
	"fmt"
	"log"
	"time"

	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

// A root that is limited to one domain signs for a server. Here must stands for
// checking an error.
func Example() {
	now := time.Date(2027, time.January, 1, 0, 0, 0, 0, time.UTC)

	limited := must(must(issuer.Builtin(issuer.RootCA)).With(issuer.Overrides{Extensions: issuer.Extensions{
		NameConstraints: &issuer.NameConstraints{Permitted: issuer.Subtrees{DNSNames: []string{"acme.internal"}}},
	}}))
	rootKey := must(keys.Generate(keys.ECDSAP384))
	root := must(issuer.SelfSign(issuer.Request{Template: limited, Subject: must(dn.Parse("/O=ACME/CN=Root"))}, rootKey, now))
	ca := must(issuer.New([]*x509.Certificate{root}, rootKey))

	// With no Template, a request is for a server.
	r := issuer.Request{Names: san.Names{DNS: []string{"Web.ACME.internal"}}, PublicKey: must(keys.Generate(keys.Ed25519)).Public()}
	server := must(ca.Issue(r, now))
	fmt.Println(server.DNSNames, server.SignatureAlgorithm, server.NotAfter.Format(time.DateOnly))

	r.Names.DNS = []string{"bank.example"}
	_, err := ca.Issue(r, now)
	if violation, ok := errors.AsType[*issuer.ConstraintError](err); ok {
		fmt.Println(violation)
	}
	// Output:
	// [web.acme.internal] ECDSA-SHA384 2028-01-31
	// dnsNames: "bank.example" is outside the name constraints of /O=ACME/CN=Root; use a name within [acme.internal], or another issuer
}

func ExampleTemplate_With() {
	server, err := issuer.Builtin(issuer.Server)
	if err != nil {
		log.Fatal(err)
	}
	builds, err := server.With(issuer.Overrides{Extensions: issuer.Extensions{ExtendedKeyUsage: []string{"codeSigning"}}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(server.IsServer(), builds.IsServer())

	_, err = server.With(issuer.Overrides{Serial: issuer.Serial{RandomBytes: 32}})
	fmt.Println(err)
	// Output:
	// true false
	// serial.randomBytes: 32 is out of range; use 1 to 20
}

func ExampleRenewalTime() {
	issued := time.Date(2027, time.January, 1, 0, 0, 0, 0, time.UTC)
	c := &x509.Certificate{NotBefore: issued, NotAfter: issued.AddDate(0, 0, 30)}
	fmt.Println(issuer.RenewalTime(c, issued, 7*24*time.Hour).Format(time.DateOnly))
	fmt.Println(issuer.RenewalTime(c, issued, 90*24*time.Hour).Format(time.DateOnly))
	// Output:
	// 2027-01-24
	// 2027-01-16
}
