package san_test

import (
	"fmt"
	"log"

	"certwright.io/certwright/pkg/san"
)

func ExampleParse() {
	names, err := san.Parse([]string{"Bücher.example.", "*.shop.svc", "*.SHOP.svc"}, []string{"2001:DB8:0::1"}, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(names.DNS, names.IPs)

	_, err = san.Parse([]string{"web.shop.svc", "10.0.0.1"}, nil, nil, nil)
	fmt.Println(err)
	// Output:
	// [xn--bcher-kva.example *.shop.svc] [2001:db8::1]
	// dnsNames[1]: "10.0.0.1" is an IP address; list it under ipAddresses
}
