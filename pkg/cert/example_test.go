package cert_test

import (
	"errors"
	"fmt"
	"log"

	"certwright.io/certwright/pkg/cert"
)

const message = `Here is the root that you asked for.

-----BEGIN CERTIFICATE-----
MIIBMzCB5qADAgECAgNfHAkwBQYDK2VwMCMxDTALBgNVBAoMBEFDTUUxEjAQBgNV
BAMMCUFDTUUgUm9vdDAeFw0yNjEyMjEwNjE4MzlaFw0zNjEyMTgwNjE4MzlaMCMx
DTALBgNVBAoMBEFDTUUxEjAQBgNVBAMMCUFDTUUgUm9vdDAqMAUGAytlcAMhAFo2
9zf7QKdtnmwle9sDIDa2gwtX9u2W849oAtZvVwaqoz0wOzAaBgNVHREEEzARgg9j
YS5hY21lLmV4YW1wbGUwHQYDVR0OBBYEFLHKe6r30qS1yY/0HLhGpTvSiuaoMAUG
AytlcANBAGUgEVZCWr7TcgkqueEZnfbeMFezcqGh8wlCgc6HxDKlmAhP25YXXEz+
AgiigUlJVqwXexluTCJdMYRyo+IEmAc=
-----END CERTIFICATE-----
`

func ExampleParse() {
	c, err := cert.Parse([]byte(message))
	if err != nil {
		log.Fatal(err)
	}
	names, err := cert.Names(c)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(cert.Subject(c), names.DNS, cert.FormatSerial(c.SerialNumber), cert.IsRoot(c))

	_, err = cert.Parse([]byte(message[:200]))
	fmt.Println(errors.Is(err, cert.ErrMalformed), err)
	// Output:
	// /O=ACME/CN=ACME Root [ca.acme.example] 5f:1c:09 true
	// true malformed certificate: its END line is missing; copy the whole block
}
