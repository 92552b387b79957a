package armor

import (
	"crypto/x509"
	"encoding/asn1"
	"math/big"
	"time"
)

// An Outline is a certificate taken apart with no judgment of its fields. It lets a
// certificate that crypto/x509 refuses be shown, and be told from a damaged one.
// A date that cannot be read is zero.
type Outline struct {
	Version             int
	Serial              *big.Int
	NotBefore, NotAfter time.Time
	// Issuer, Subject and PublicKey are in DER.
	Issuer, Subject, PublicKey []byte
	Extensions                 []Extension
}

// An Extension is a pkix.Extension whose OID may have numbers of any size.
type Extension struct {
	OID      string
	Critical bool
	Value    []byte
}

// OutlineOf reports false if der lacks the structure of a certificate (RFC 5280 §4.1).
func OutlineOf(der []byte) (Outline, bool) {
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
		return Outline{}, false
	}
	content := signed.Content
	c := Outline{
		Version: content.Version + 1, Serial: integer(content.Serial.Bytes),
		NotBefore: date(content.Validity.NotBefore), NotAfter: date(content.Validity.NotAfter),
		Issuer: content.Issuer.FullBytes, Subject: content.Subject.FullBytes, PublicKey: content.Key.FullBytes,
	}
	for _, fields := range content.Extensions {
		var id x509.OID
		if len(fields) < 2 || id.UnmarshalBinary(fields[0].Bytes) != nil {
			return Outline{}, false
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
