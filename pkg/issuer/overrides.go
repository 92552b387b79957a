package issuer

import (
	"crypto"
	"errors"
	"fmt"
	"time"
)

// Overrides are changes to a [Template]. A zero field changes nothing.
type Overrides struct {
	// Validity is how long a certificate lasts from the moment it is issued,
	// or from NotBefore if that is later.
	Validity time.Duration
	// NotBefore and NotAfter fix the dates. NotAfter excludes Validity.
	NotBefore, NotAfter time.Time
	// Hash is SHA-224, SHA-256, SHA-384 or SHA-512. By default it matches the
	// strength of the signing key. EdDSA keys ignore it.
	Hash       crypto.Hash
	Serial     Serial
	Extensions Extensions
}

// With returns the template with the overrides applied. An error begins with
// the path of the field at fault, such as "extensions.omit[0]: ".
func (t Template) With(o Overrides) (Template, error) {
	p := *t.profile()
	if err := p.setPeriod(o); err != nil {
		return Template{}, err
	}
	switch o.Hash {
	case 0:
	case crypto.SHA224, crypto.SHA256, crypto.SHA384, crypto.SHA512:
		p.Hash = o.Hash
	default:
		return Template{}, fmt.Errorf("hash: %v may not sign certificates; use sha224, sha256, sha384 or sha512", o.Hash)
	}
	if err := p.setSerial(o.Serial); err != nil {
		return Template{}, err
	}
	if err := p.merge(o.Extensions); err != nil {
		return Template{}, fmt.Errorf("extensions.%w", err)
	}
	return Template{&p}, nil
}

// WithLocations returns the template with addresses for revocation checks and
// for the issuer's certificate, wherever it does not already decide on them.
func (t Template) WithLocations(crl, ocsp, caIssuer string) (Template, error) {
	p := t.profile()
	var e Extensions
	if p.CRLs == nil {
		e.CRLDistributionPoints = []string{crl}
	}
	if p.OCSPServers == nil {
		e.OCSPServers = []string{ocsp}
	}
	if p.CAIssuers == nil {
		e.CAIssuers = []string{caIssuer}
	}
	return t.With(Overrides{Extensions: e})
}

func (p *profile) setPeriod(o Overrides) error {
	switch {
	case o.Validity != 0 && !o.NotAfter.IsZero():
		return errors.New("validity: notAfter is set too; keep one of the two")
	case o.Validity != 0 && o.Validity < time.Second:
		return fmt.Errorf("validity: %v is too short; the least is 1s", o.Validity)
	case o.Validity != 0:
		p.Validity, p.NotAfter = o.Validity.Truncate(time.Second), time.Time{}
	case !o.NotAfter.IsZero():
		p.Validity, p.NotAfter = 0, wholeSeconds(o.NotAfter)
	}
	if !o.NotBefore.IsZero() {
		p.NotBefore = wholeSeconds(o.NotBefore)
	}
	switch {
	case !encodable(p.NotBefore):
		return fmt.Errorf("notBefore: year %d is out of range; use 1950 to 9999", p.NotBefore.Year())
	case !encodable(p.NotAfter):
		return fmt.Errorf("notAfter: year %d is out of range; use 1950 to 9999", p.NotAfter.Year())
	case !p.NotAfter.IsZero() && !p.NotAfter.After(p.NotBefore):
		return fmt.Errorf("notAfter: %s is not after notBefore, %s; correct one of the two", stamp(p.NotAfter), stamp(p.NotBefore))
	}
	return nil
}
