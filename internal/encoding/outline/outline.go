// Package outline takes a certificate apart without judging its fields, so that one
// which crypto/x509 refuses can still be shown, and told from a damaged one.
package outline

import (
	"crypto/x509"
	"encoding/asn1"
	"math/big"
	"time"
)

// A Certificate has zero values for what cannot be read.
type Certificate struct {
	Version             int
	Serial              *big.Int
	NotBefore, NotAfter time.Time
	// Issuer, Subject and PublicKey are in DER.
	Issuer, Subject, PublicKey []byte
	Extensions                 []Extension
}

// An Extension may have an OID with numbers of any size.
type Extension struct {
	OID      string
	Critical bool
	Value    []byte
}

// Parse reports false if der lacks the structure of RFC 5280 §4.1.
func Parse(der []byte) (Certificate, bool) {
	var signed struct {
		Content struct {
			Version                   int `asn1:"optional,explicit,tag:0"`
			Serial, Algorithm, Issuer asn1.RawValue
			Validity                  struct{ NotBefore, NotAfter asn1.RawValue }
			Subject, Key              asn1.RawValue
			IssuerID                  asn1.RawValue     `asn1:"optional,tag:1"`
			SubjectID                 asn1.RawValue     `asn1:"optional,tag:2"`
			Extensions                [][]asn1.RawValue `asn1:"optional,explicit,tag:3"`
		}
		Algorithm asn1.RawValue
		Signature asn1.BitString
	}
	if rest, err := asn1.Unmarshal(der, &signed); err != nil || len(rest) > 0 {
		return Certificate{}, false
	}
	content := signed.Content
	c := Certificate{
		Version: content.Version + 1, Serial: integer(content.Serial.Bytes),
		NotBefore: date(content.Validity.NotBefore), NotAfter: date(content.Validity.NotAfter),
		Issuer: content.Issuer.FullBytes, Subject: content.Subject.FullBytes, PublicKey: content.Key.FullBytes,
	}
	for _, fields := range content.Extensions {
		var id x509.OID
		if len(fields) < 2 || id.UnmarshalBinary(fields[0].Bytes) != nil {
			return Certificate{}, false
		}
		critical := len(fields) > 2 && integer(fields[1].Bytes).Sign() != 0
		c.Extensions = append(c.Extensions, Extension{OID: id.String(), Critical: critical, Value: fields[len(fields)-1].Bytes})
	}
	return c, true
}

// integer reads two's complement, padded or not.
func integer(content []byte) *big.Int {
	n := new(big.Int).SetBytes(content)
	if len(content) > 0 && content[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(content))))
	}
	return n
}

func date(value asn1.RawValue) (t time.Time) {
	_, _ = asn1.Unmarshal(value.FullBytes, &t)
	return t
}
