// Package stores lists the key stores that Certwright has. It is the only package that
// the operator and the commands need in order to use them all.
package stores

import (
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/keystore/pkcs11"
)

// Options are the flags that key stores take.
type Options struct {
	// PKCS11Module is the path of a PKCS#11 library.
	PKCS11Module string
}

// All returns every store. None connects to anything until a key is opened.
func All(options Options) keystore.Stores {
	return keystore.Stores{
		keystore.Secret{},
		pkcs11.New(options.PKCS11Module),
	}
}
