// Package cert reads, writes and examines certificates. It works on
// [x509.Certificate], and adds what that leaves out: files as people have them,
// exact names, Ed448 keys, and chains in any order.
package cert

import (
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/hex"
	"encoding/pem"
	"fmt"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/san"
)

// PEM encodes certificates, one after another.
func PEM(certs ...*x509.Certificate) []byte {
	var out []byte
	for _, c := range certs {
		out = append(out, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: c.Raw})...)
	}
	return out
}

// Subject returns the subject exactly as it is encoded. The certificate must
// come from this package, whose parsers refuse a name that cannot be read.
func Subject(c *x509.Certificate) dn.Name {
	name, _ := dn.FromDER(c.RawSubject)
	return name
}

// Issuer is [Subject] for the issuer's name.
func Issuer(c *x509.Certificate) dn.Name {
	name, _ := dn.FromDER(c.RawIssuer)
	return name
}

// Names returns the subject alternative names of every kind, as they are written.
func Names(c *x509.Certificate) (san.Names, error) {
	for _, extension := range c.Extensions {
		if extension.Id.Equal(oid.SubjectAltName) {
			return san.FromDER(extension.Value)
		}
	}
	return san.Names{}, nil
}

// Extension returns the extension with a name such as "keyUsage", in any case,
// or a dotted OID. If the certificate lacks it, the error is [ErrNotFound].
func Extension(c *x509.Certificate, nameOrOID string) (pkix.Extension, error) {
	id, err := oid.Extension(nameOrOID)
	if err != nil {
		return pkix.Extension{}, err
	}
	for _, extension := range c.Extensions {
		if extension.Id.Equal(id) {
			return extension, nil
		}
	}
	return pkix.Extension{}, fmt.Errorf("extension %s %w in the certificate", oid.ExtensionName(id), ErrNotFound)
}

// Fingerprint returns the SHA-256 of the certificate in lower-case hex.
func Fingerprint(c *x509.Certificate) string {
	sum := sha256.Sum256(c.Raw)
	return hex.EncodeToString(sum[:])
}
