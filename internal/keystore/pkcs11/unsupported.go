//go:build !pkcs11 || !cgo

package pkcs11

import (
	"crypto"
	"fmt"
)

func (*Module) key(locator, string, crypto.PublicKey) (crypto.Signer, error) {
	return nil, fmt.Errorf("%w: this is the static build of certwright, which cannot load a C library; "+
		`build the other with "make build-pkcs11", or with "CGO_ENABLED=1 go build -tags pkcs11 ./cmd/certwright"`, ErrInvalid)
}
