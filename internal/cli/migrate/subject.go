package migrate

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"certwright.io/certwright/pkg/dn"
)

// ambiguous reports whether cert-manager's LDAP parser and package dn would read a subject differently.
var ambiguous = regexp.MustCompile(`(^|[^\\])(\\\\)*[;"]`).MatchString

func (c *certificate) subject() (dn.Name, error) {
	if c.Spec.LiteralSubject != "" {
		name, err := parseLiteralSubject(c.Spec.LiteralSubject)
		if err != nil {
			return dn.Name{}, fmt.Errorf("spec.literalSubject: %w", err)
		}
		return name, nil
	}
	name, err := c.subjectFromFields()
	if err != nil {
		return dn.Name{}, fmt.Errorf("spec.subject: %w", err)
	}
	return name, nil
}

func parseLiteralSubject(literal string) (dn.Name, error) {
	if ambiguous(literal) {
		return dn.Name{}, errors.New(`separate with commas, and put a backslash before ; and " in a value`)
	}
	rdns, err := dn.ParseAttributes(literal)
	if err != nil {
		return dn.Name{}, err
	}
	slices.Reverse(rdns) // RFC 4514 §2.1
	return dn.Parse(slashForm(rdns))
}

// subjectFromFields puts the attributes in the order that cert-manager encodes them in.
func (c *certificate) subjectFromFields() (dn.Name, error) {
	s := c.Spec.Subject
	der, err := asn1.Marshal(pkix.Name{
		Country: s.Countries, Province: s.Provinces, Locality: s.Localities, StreetAddress: s.StreetAddresses, PostalCode: s.PostalCodes,
		Organization: s.Organizations, OrganizationalUnit: s.OrganizationalUnits, CommonName: c.Spec.CommonName, SerialNumber: s.SerialNumber,
	}.ToRDNSequence())
	if err != nil {
		return dn.Name{}, err
	}
	name, err := dn.FromDER(der)
	if err != nil {
		return dn.Name{}, err
	}
	// Only Parse holds the values to RFC 5280, as the operator will.
	return dn.Parse(name.String())
}

func slashForm(rdns [][]dn.Attribute) string {
	var text strings.Builder
	for _, rdn := range rdns {
		separator := "/"
		for _, attribute := range rdn {
			text.WriteString(separator + attribute.String())
			separator = "+"
		}
	}
	return text.String()
}
