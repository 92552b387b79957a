package dn_test

import (
	"fmt"
	"log"

	"certwright.io/certwright/pkg/dn"
)

func ExampleParse() {
	name, err := dn.Parse(`C=US, O="ACME, Inc.", OU=Shop, OU=Payments, CN=web`)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(name)
	fmt.Println(name.Values("ou"))
	// Output:
	// /C=US/O=ACME, Inc./OU=Shop/OU=Payments/CN=web
	// [Shop Payments]
}

func ExampleParseAttributes() {
	pattern, err := dn.ParseAttributes("/C=*/O=ACME/CN=*+UID=*")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(pattern)
	// Output: [[C=*] [O=ACME] [CN=* UID=*]]
}
