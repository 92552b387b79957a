// Package certrules has the rules about certificates that both signing (pkg/issuer)
// and the warnings about clients (internal/vet) apply: which certificate is a CA,
// which names a CSR may ask for, and which subjects a name constraint allows.
package certrules

import (
	"crypto/x509"

	"certwright.io/certwright/pkg/cert"
)

// IsCA reports whether c is a CA's certificate. A root of version 1 is, although it
// has no extension to say so.
func IsCA(c *x509.Certificate) bool { return c.IsCA || c.Version == 1 && cert.IsRoot(c) }
