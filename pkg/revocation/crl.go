package revocation

import (
	"crypto"
	"crypto/x509"
	"fmt"
	"math/big"
	"slices"
	"time"

	"certwright.io/certwright/internal/encoding/signature"
)

// A CRL is a signed list of revoked certificates.
type CRL struct {
	DER                    []byte
	Number                 *big.Int
	ThisUpdate, NextUpdate time.Time
	Entries                []Entry
}

// SignCRL returns a CRL of the CA, valid for validity from now. previous is the
// last one that the CA signed, or nil.
//
// The number is the time in milliseconds, or one more than the previous if that
// is greater. So it grows (RFC 5280 §5.2.3) even when previous has been lost or
// restored from an old backup.
func SignCRL(ca *x509.Certificate, key crypto.Signer, entries []Entry, previous *CRL, validity time.Duration, now time.Time) (*CRL, error) {
	if validity < time.Second {
		return nil, fmt.Errorf("a CRL's validity of %v is too short; the least is 1s", validity)
	}
	if err := checkEntries(entries); err != nil {
		return nil, err
	}
	template := &x509.RevocationList{
		Number:     big.NewInt(now.UnixMilli()),
		ThisUpdate: now.Truncate(time.Second).Add(-backdate),
		NextUpdate: now.Truncate(time.Second).Add(validity),
	}
	if previous != nil && previous.Number != nil && previous.Number.Cmp(template.Number) >= 0 {
		template.Number.Add(previous.Number, big.NewInt(1))
	}
	for _, e := range entries {
		template.RevokedCertificateEntries = append(template.RevokedCertificateEntries,
			x509.RevocationListEntry{SerialNumber: e.Serial, RevocationTime: e.Time, ReasonCode: int(e.Reason)})
	}
	der, err := signature.CreateRevocationList(template, ca, key, 0)
	if err != nil {
		return nil, err
	}
	return ParseCRL(der)
}

// ParseCRL reads a CRL in DER. It does not check the signature.
func ParseCRL(der []byte) (*CRL, error) {
	list, err := x509.ParseRevocationList(der)
	if err != nil {
		return nil, fmt.Errorf("this is not a CRL in DER: %w", err)
	}
	c := &CRL{DER: der, Number: list.Number, ThisUpdate: list.ThisUpdate, NextUpdate: list.NextUpdate}
	for _, e := range list.RevokedCertificateEntries {
		c.Entries = append(c.Entries, Entry{Serial: e.SerialNumber, Reason: Reason(e.ReasonCode), Time: e.RevocationTime})
	}
	return c, nil
}

// Issued returns when [SignCRL] made the CRL, which is a little after ThisUpdate.
func (c *CRL) Issued() time.Time { return c.ThisUpdate.Add(backdate) }

// Validity returns the validity that [SignCRL] was given.
func (c *CRL) Validity() time.Duration { return c.NextUpdate.Sub(c.Issued()) }

// RefreshTime returns when to replace the CRL: at half its validity, but not
// within the second in which a new one would have the same dates.
func (c *CRL) RefreshTime() time.Time { return c.Issued().Add(max(c.Validity()/2, time.Second)) }

// Lists reports whether the CRL has exactly these entries, in this order.
func (c *CRL) Lists(entries []Entry) bool {
	return slices.EqualFunc(c.Entries, entries, func(a, b Entry) bool {
		return a.Serial.Cmp(b.Serial) == 0 && a.Reason == b.Reason && a.Time.Unix() == b.Time.Unix()
	})
}
