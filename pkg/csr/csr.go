// Package csr builds and reads PKCS#10 certificate requests (RFC 2986).
//
// A request whose signature has been checked and one that has merely been read
// are different types, so the second cannot be issued by mistake.
package csr

import (
	"bytes"
	"crypto"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/internal/encoding/signature"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

var (
	// ErrNotFound means that the input holds no request. The error that wraps
	// it says what the input does hold.
	ErrNotFound = armor.ErrNotFound
	// ErrMalformed means that the input holds a damaged request.
	ErrMalformed = armor.ErrMalformed
	// ErrSignature means that the request was not signed, as it stands, by the
	// key that it holds.
	ErrSignature = signature.ErrMismatch
)

// A Request was signed by the key that it holds, and that key passes
// [keys.Check]. What it asks for has not been judged.
type Request struct {
	contents
	_ verified
}

// verified keeps an Unverified from being converted to a Request.
type verified struct{}

// An Unverified is a request that proves nothing, and is only for display.
type Unverified struct{ contents }

// An Attribute is an attribute of a request, other than its extensions. It may be a
// challenge password, so think before printing its values.
type Attribute struct {
	Type   asn1.ObjectIdentifier
	Values []asn1.RawValue `asn1:"set"`
}

// Parse reads the first request in data, and checks its key and signature. The
// data may be PEM, DER or base64 of either, in UTF-8 or in UTF-16 with a byte-order
// mark. Other text or blocks around the request, and mangled whitespace, are tolerated.
func Parse(data []byte) (*Request, error) {
	request, err := ParseUnverified(data)
	if err != nil {
		return nil, err
	}
	return request.verify()
}

// ParseUnverified is [Parse] without the checks.
func ParseUnverified(data []byte) (*Unverified, error) {
	block, err := armor.First(data, armor.Request)
	if err != nil {
		return nil, err
	}
	c, err := decode(block.DER)
	if err != nil {
		return nil, armor.Malformed(armor.Request, err)
	}
	return &Unverified{c}, nil
}

func (u *Unverified) verify() (*Request, error) {
	if u.keyErr != nil {
		return nil, u.keyErr
	}
	// The key goes first, since its size bounds the cost of the signature.
	if err := keys.Check(u.key); err != nil {
		return nil, err
	}
	if err := signature.Verify(u.der, u.key); errors.Is(err, ErrSignature) {
		return nil, fmt.Errorf("%w the request, which was altered or signed by another key; make it again", err)
	} else if err != nil {
		return nil, err
	}
	return &Request{contents: u.contents}, nil
}

type contents struct {
	der        []byte
	version    int
	subject    dn.Name
	key        crypto.PublicKey
	keyErr     error // why key is nil
	names      san.Names
	extensions []pkix.Extension
	attributes []Attribute
	algorithm  string
	weak       bool
}

// Version returns the version as people count it: 1, which is encoded as 0.
func (c *contents) Version() int { return c.version + 1 }

// Subject returns the subject, with the bytes that the request gave it.
func (c *contents) Subject() dn.Name { return c.subject }

// PublicKey returns the key to be certified. It is nil only in an [Unverified]
// whose key is of an unsupported algorithm.
func (c *contents) PublicKey() crypto.PublicKey { return c.key }

// Names returns the alternative names as they were written. Pass them through
// [san.Names.Normalize] before judging or certifying them.
func (c *contents) Names() san.Names {
	n := c.names
	return san.Names{DNS: slices.Clone(n.DNS), IPs: slices.Clone(n.IPs), Emails: slices.Clone(n.Emails), URIs: slices.Clone(n.URIs), Other: slices.Clone(n.Other)}
}

// Extensions returns every extension asked for, subjectAltName included.
func (c *contents) Extensions() []pkix.Extension { return slices.Clone(c.extensions) }

// Attributes returns the attributes other than the extension request.
func (c *contents) Attributes() []Attribute { return slices.Clone(c.attributes) }

// SignatureAlgorithm returns a name such as "SHA256-RSA" or "ECDSA-SHA384", or
// the dotted OID of an unsupported algorithm.
func (c *contents) SignatureAlgorithm() string { return c.algorithm }

// WeakHash reports whether the request was signed with MD5 or SHA-1. That does
// not weaken a certificate issued from it, but its maker is due an update.
func (c *contents) WeakHash() bool { return c.weak }

// DER returns the request as it was signed.
func (c *contents) DER() []byte { return bytes.Clone(c.der) }

// PEM returns the request as it was signed, in PEM.
func (c *contents) PEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE REQUEST", Bytes: c.der})
}
