package describe

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"fmt"
	"slices"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/encoding/othername"
	"certwright.io/certwright/pkg/san"
)

// KeyUsages names the bits of keyUsage, in order (RFC 5280 §4.2.1.3).
var KeyUsages = []string{
	"digitalSignature", "nonRepudiation", "keyEncipherment", "dataEncipherment", "keyAgreement",
	"keyCertSign", "cRLSign", "encipherOnly", "decipherOnly",
}

// BasicConstraints is that extension's value (RFC 5280 §4.2.1.9).
type BasicConstraints struct {
	IsCA    bool `asn1:"optional"`
	PathLen int  `asn1:"optional,default:-1"`
}

// An Extension is one of a certificate or a request.
type Extension struct {
	// Name is the OID again if the extension has no name.
	Name     string `json:"name"`
	OID      string `json:"oid"`
	Critical bool   `json:"critical"`
	// Values is the meaning, if that is known, and DER the value in hex.
	Values []string `json:"values,omitempty"`
	DER    string   `json:"der"`
}

// extensions takes the certificate that they are from, or nil for a request.
func extensions(list []pkix.Extension, c *x509.Certificate) (described []Extension) {
	for _, e := range list {
		values := decode(e)
		if values == nil && c != nil {
			values = parsed(e.Id, c)
		}
		described = append(described, Extension{
			Name:     oid.ExtensionName(e.Id),
			OID:      e.Id.String(),
			Critical: e.Critical,
			Values:   values,
			DER:      hex.EncodeToString(e.Value),
		})
	}
	return described
}

// decode reads the extensions that requests commonly have too.
func decode(e pkix.Extension) (values []string) {
	switch {
	case e.Id.Equal(oid.SubjectAltName):
		names, _ := san.FromDER(e.Value)
		values = generalNames("", names.DNS, texts(names.IPs), names.Emails, names.URIs)
		for _, other := range names.Other {
			if name, isText := othername.FromDER(other); isText {
				values = append(values, "otherName:"+name.String())
			} else {
				values = append(values, "other:"+hex.EncodeToString(other))
			}
		}
	case e.Id.Equal(oid.BasicConstraints):
		if constraints, ok := unmarshal[BasicConstraints](e.Value); ok {
			values = []string{fmt.Sprint("CA:", constraints.IsCA)}
			if constraints.PathLen >= 0 {
				values = append(values, fmt.Sprint("pathLen:", constraints.PathLen))
			}
		}
	case e.Id.Equal(oid.KeyUsage):
		bits, _ := unmarshal[asn1.BitString](e.Value)
		for i, name := range KeyUsages {
			if bits.At(i) == 1 {
				values = append(values, name)
			}
		}
	case e.Id.Equal(oid.ExtendedKeyUsage):
		usages, _ := unmarshal[[]asn1.ObjectIdentifier](e.Value)
		for _, usage := range usages {
			values = append(values, oid.UsageName(usage))
		}
	case e.Id.Equal(oid.SubjectKeyIdentifier):
		if id, ok := unmarshal[[]byte](e.Value); ok {
			values = []string{hex.EncodeToString(id)}
		}
	}
	return values
}

// parsed returns what crypto/x509 has made of an extension.
func parsed(id asn1.ObjectIdentifier, c *x509.Certificate) []string {
	switch {
	case id.Equal(oid.AuthorityKeyIdentifier) && len(c.AuthorityKeyId) > 0:
		return []string{hex.EncodeToString(c.AuthorityKeyId)}
	case id.Equal(oid.CRLDistributionPoints):
		return c.CRLDistributionPoints
	case id.Equal(oid.AuthorityInfoAccess):
		return append(prefixed("ocsp:", c.OCSPServer), prefixed("caIssuers:", c.IssuingCertificateURL)...)
	case id.Equal(oid.CertificatePolicies):
		return texts(c.Policies)
	case id.Equal(oid.NameConstraints) && !slices.ContainsFunc(c.UnhandledCriticalExtensions, id.Equal):
		return append(generalNames("permitted ", c.PermittedDNSDomains, texts(c.PermittedIPRanges), c.PermittedEmailAddresses, c.PermittedURIDomains),
			generalNames("excluded ", c.ExcludedDNSDomains, texts(c.ExcludedIPRanges), c.ExcludedEmailAddresses, c.ExcludedURIDomains)...)
	}
	return nil
}

func unmarshal[T any](der []byte) (value T, ok bool) {
	rest, err := asn1.Unmarshal(der, &value)
	return value, err == nil && len(rest) == 0
}

func generalNames(prefix string, dns, ips, emails, uris []string) []string {
	return slices.Concat(prefixed(prefix+"DNS:", dns), prefixed(prefix+"IP:", ips), prefixed(prefix+"email:", emails), prefixed(prefix+"URI:", uris))
}

func prefixed(prefix string, values []string) (list []string) {
	for _, value := range values {
		list = append(list, prefix+value)
	}
	return list
}

func texts[T fmt.Stringer](values []T) (list []string) {
	for _, value := range values {
		list = append(list, value.String())
	}
	return list
}
