package describe

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"math/big"
	"strings"
	"time"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

// signedList is from RFC 5280 §5.1. crypto/x509 does not read a CRL of version 1.
type signedList struct {
	Content struct {
		Version           int `asn1:"optional"`
		Algorithm, Issuer asn1.RawValue
		ThisUpdate        time.Time
		NextUpdate        time.Time        `asn1:"optional"`
		Entries           []listEntry      `asn1:"optional"`
		Extensions        []pkix.Extension `asn1:"optional,explicit,tag:0"`
	}
}

type listEntry struct {
	Serial     *big.Int
	Time       time.Time
	Extensions []pkix.Extension `asn1:"optional"`
}

func revocationList(der []byte, now time.Time) (Item, error) {
	list, ok := unmarshal[signedList](der)
	if !ok {
		return Item{}, armor.Malformed(armor.CRL, errors.New("its ASN.1 structure is not valid"))
	}
	crl := list.Content
	item := Item{
		Type: armor.CRL, Version: crl.Version + 1, Issuer: name(crl.Issuer.FullBytes),
		NotBefore: crl.ThisUpdate, NotAfter: crl.NextUpdate, Extensions: extensions(crl.Extensions),
	}
	for _, entry := range crl.Entries {
		item.Revoked = append(item.Revoked, entry.String())
	}
	item.judge(der, now)
	return item, nil
}

var oidReasonCode = asn1.ObjectIdentifier{2, 5, 29, 21}

func (e listEntry) String() string {
	parts := []string{cert.FormatSerial(e.Serial) + " at " + e.Time.UTC().Format(time.RFC3339)}
	for i, described := range extensions(e.Extensions) {
		if code, ok := unmarshal[asn1.Enumerated](e.Extensions[i].Value); ok && e.Extensions[i].Id.Equal(oidReasonCode) {
			parts = append(parts, revocation.Reason(code).String())
		} else {
			parts = append(parts, described.Name+" DER:"+described.DER)
		}
	}
	return strings.Join(parts, ", ")
}
