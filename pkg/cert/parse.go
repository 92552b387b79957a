package cert

import (
	"crypto/ecdsa"
	"crypto/x509"
	"errors"
	"fmt"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/internal/encoding/spki"
	"certwright.io/certwright/pkg/dn"
)

var (
	// ErrNotFound means that the input holds no certificate. The error that
	// wraps it says what the input does hold.
	ErrNotFound = armor.ErrNotFound
	// ErrMalformed means that the input holds a damaged certificate.
	ErrMalformed = armor.ErrMalformed
)

// Parse returns the first certificate in data: PEM, DER, base64 of either, or a
// PKCS#7 bundle. The text may be UTF-8, or UTF-16 with a byte-order mark. Other text
// or blocks around the certificate, and mangled whitespace, are tolerated.
func Parse(data []byte) (*x509.Certificate, error) {
	block, err := armor.First(data, armor.Certificate, armor.PKCS7)
	if err != nil {
		return nil, err
	}
	encoded, err := unpack(block)
	if err != nil {
		return nil, err
	}
	return ParseDER(encoded[0])
}

// ParseAll is [Parse] for every certificate in data, in order. There is at
// least one, and none is skipped for being damaged.
func ParseAll(data []byte) ([]*x509.Certificate, error) {
	blocks, err := armor.All(data, armor.Certificate, armor.PKCS7)
	if err != nil {
		return nil, err
	}
	var certs []*x509.Certificate
	for _, block := range blocks {
		encoded, err := unpack(block)
		if err != nil {
			return nil, err
		}
		for _, der := range encoded {
			c, err := ParseDER(der)
			if err != nil {
				if len(blocks) > 1 || len(encoded) > 1 {
					err = fmt.Errorf("certificate %d: %w", len(certs)+1, err)
				}
				return nil, err
			}
			certs = append(certs, c)
		}
	}
	return certs, nil
}

// ParseDER is [x509.ParseCertificate], but also fills in PublicKey for Ed448
// and X25519. For an algorithm that is still unknown, PublicKey is nil. A certificate
// that is whole, but that crypto/x509 refuses, is an [errors.ErrUnsupported].
func ParseDER(der []byte) (*x509.Certificate, error) {
	c, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, whyUnreadable(der, err)
	}
	if c.PublicKey == nil {
		c.PublicKey, err = spki.Parse(c.RawSubjectPublicKeyInfo)
		if err != nil && !errors.Is(err, errors.ErrUnsupported) {
			return nil, armor.Malformed(armor.Certificate, err)
		}
	}
	for _, name := range [][]byte{c.RawSubject, c.RawIssuer} {
		if _, err := dn.FromDER(name); err != nil {
			return nil, spki.Unsupported(err.Error())
		}
	}
	return c, nil
}

// whyUnreadable explains why crypto/x509 refused a certificate. The error is [ErrMalformed]
// for a damaged certificate, and [errors.ErrUnsupported] for one that other libraries read.
func whyUnreadable(der []byte, cause error) error {
	c, isWhole := armor.OutlineOf(der)
	if !isWhole || c.NotBefore.IsZero() || c.NotAfter.IsZero() {
		return armor.Malformed(armor.Certificate, spki.Plain(cause))
	}
	key, err := spki.Parse(c.PublicKey)
	if err != nil {
		return armor.Malformed(armor.Certificate, err)
	}
	reason := spki.Plain(cause).Error()
	_, isEC := key.(*ecdsa.PublicKey)
	if _, err := x509.ParsePKIXPublicKey(c.PublicKey); isEC && err != nil {
		reason = "its key's point is compressed"
	}
	return spki.Unsupported("Go programs, Certwright among them, cannot read the certificate (" + reason + "); have it issued again without that")
}

// unpack returns the one or more certificates in a block.
func unpack(block armor.Block) ([][]byte, error) {
	encoded, _, err := block.Unpack()
	if err == nil && encoded == nil {
		err = fmt.Errorf("certificate %w in the PKCS#7 bundle", ErrNotFound)
	}
	return encoded, err
}
