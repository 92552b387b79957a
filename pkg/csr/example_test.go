package csr_test

import (
	"fmt"
	"log"

	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

func Example() {
	key, err := keys.Generate(keys.ECDSAP384)
	if err != nil {
		log.Fatal(err)
	}
	subject, err := dn.Parse("/O=ACME/CN=web")
	if err != nil {
		log.Fatal(err)
	}
	sent, err := csr.Builder{Subject: subject, Names: san.Names{DNS: []string{"Web.Shop.svc."}}}.Sign(key)
	if err != nil {
		log.Fatal(err)
	}

	received, err := csr.Parse(sent.PEM())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(received.Subject(), received.Names().DNS, received.SignatureAlgorithm())
	// Output: /O=ACME/CN=web [web.shop.svc] ECDSA-SHA384
}
