package cert

import (
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"fmt"

	"golang.org/x/crypto/cryptobyte"
	tags "golang.org/x/crypto/cryptobyte/asn1"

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
// PKCS#7 bundle. Any text encoding, other text or blocks around it, and mangled
// whitespace are tolerated.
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
// and X25519. For an algorithm that is still unknown, PublicKey is nil.
func ParseDER(der []byte) (*x509.Certificate, error) {
	c, err := x509.ParseCertificate(der)
	if err != nil {
		if _, keyErr := spki.Parse(publicKeyInfo(der)); errors.Is(keyErr, errors.ErrUnsupported) {
			return nil, keyErr
		}
		return nil, armor.Malformed(armor.Certificate, spki.Plain(err))
	}
	if c.PublicKey == nil {
		c.PublicKey, err = spki.Parse(c.RawSubjectPublicKeyInfo)
		if err != nil && !errors.Is(err, errors.ErrUnsupported) {
			return nil, armor.Malformed(armor.Certificate, err)
		}
	}
	for _, name := range [][]byte{c.RawSubject, c.RawIssuer} {
		if _, err := dn.FromDER(name); err != nil {
			return nil, armor.Malformed(armor.Certificate, err)
		}
	}
	return c, nil
}

// publicKeyInfo digs the key out of a certificate that crypto/x509 refused, so
// that an unsupported curve can be named. It returns nil if there is none.
func publicKeyInfo(der []byte) []byte {
	var c struct {
		Content struct {
			Version                                           int `asn1:"optional,explicit,tag:0"`
			Serial, Algorithm, Issuer, Validity, Subject, Key asn1.RawValue
		}
	}
	if _, err := asn1.Unmarshal(der, &c); err != nil {
		return nil
	}
	return c.Content.Key.FullBytes
}

// unpack returns the one or more certificates in a block.
func unpack(block armor.Block) ([][]byte, error) {
	if block.Kind == armor.PKCS7 {
		return unpackPKCS7(block.DER)
	}
	// OpenSSL's TRUSTED CERTIFICATE is followed by trust settings.
	input := cryptobyte.String(block.DER)
	var der cryptobyte.String
	if !input.ReadASN1Element(&der, tags.SEQUENCE) {
		return nil, armor.Malformed(armor.Certificate, errors.New("it is cut short or altered; copy it again"))
	}
	return [][]byte{der}, nil
}

// unpackPKCS7 reads the certificates of a SignedData (RFC 5652 §5.1): the .p7b
// file in which Windows authorities return a chain.
func unpackPKCS7(der []byte) ([][]byte, error) {
	var bundle struct {
		Type    asn1.ObjectIdentifier
		Content struct {
			Version          int
			Digests, Content asn1.RawValue
			Certificates     []asn1.RawValue `asn1:"optional,set,tag:0"`
		} `asn1:"explicit,tag:0"`
	}
	if _, err := asn1.Unmarshal(der, &bundle); err != nil {
		return nil, armor.Malformed(armor.PKCS7, errors.New("it is not a SignedData in DER; convert it with `openssl pkcs7 -print_certs`"))
	}
	var encoded [][]byte
	for _, c := range bundle.Content.Certificates {
		encoded = append(encoded, c.FullBytes)
	}
	if encoded == nil {
		return nil, fmt.Errorf("certificate %w in the PKCS#7 bundle", ErrNotFound)
	}
	return encoded, nil
}
