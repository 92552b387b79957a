package signing

import (
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"unicode"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
)

// This file turns the text of a spec into the values of pkg/issuer. Its errors
// start with a path below spec. The CRDs' enums have vetted the keys of the maps.

var hashes = map[string]crypto.Hash{"sha224": crypto.SHA224, "sha256": crypto.SHA256, "sha384": crypto.SHA384, "sha512": crypto.SHA512}

var keyUsages = map[string]x509.KeyUsage{
	"digitalSignature": x509.KeyUsageDigitalSignature, "nonRepudiation": x509.KeyUsageContentCommitment,
	"contentCommitment": x509.KeyUsageContentCommitment, "keyEncipherment": x509.KeyUsageKeyEncipherment,
	"dataEncipherment": x509.KeyUsageDataEncipherment, "keyAgreement": x509.KeyUsageKeyAgreement,
	"keyCertSign": x509.KeyUsageCertSign, "cRLSign": x509.KeyUsageCRLSign,
	"encipherOnly": x509.KeyUsageEncipherOnly, "decipherOnly": x509.KeyUsageDecipherOnly,
}

func parseOverrides(spec v1.Overrides) (issuer.Overrides, error) {
	o := issuer.Overrides{Hash: hashes[spec.Hash]}
	var err error
	o.Validity, err = plan.ParseDuration("validity", spec.Validity, 0)
	if err != nil {
		return o, err
	}
	o.NotBefore, err = parseTime("notBefore", spec.NotBefore)
	if err != nil {
		return o, err
	}
	o.NotAfter, err = parseTime("notAfter", spec.NotAfter)
	if err != nil {
		return o, err
	}
	if spec.Serial != nil {
		o.Serial.RandomBytes = int(spec.Serial.RandomBytes)
		if spec.Serial.Value != "" {
			o.Serial.Value, err = cert.ParseSerial(spec.Serial.Value)
			if err != nil {
				return o, fmt.Errorf("serial.value: %w", err)
			}
		}
	}
	if spec.Extensions != nil {
		o.Extensions, err = parseExtensions(spec.Extensions)
		if err != nil {
			return o, fmt.Errorf("extensions.%w", err)
		}
	}
	return o, nil
}

func parseExtensions(spec *v1.Extensions) (e issuer.Extensions, err error) {
	e = issuer.Extensions{
		ExtendedKeyUsage: spec.ExtendedKeyUsage, CertificatePolicies: spec.CertificatePolicies, Omit: spec.Omit,
		CRLDistributionPoints: spec.CRLDistributionPoints, OCSPServers: spec.OCSPServers, CAIssuers: spec.CAIssuers,
	}
	if spec.BasicConstraints != nil && spec.BasicConstraints.PathLen != nil {
		e.PathLen = new(int(*spec.BasicConstraints.PathLen))
	}
	e.Critical = criticalFlags(spec.Critical)
	e.SubjectKeyID, err = hex.DecodeString(strings.Join(strings.FieldsFunc(spec.SubjectKeyIdentifier, isHexSeparator), ""))
	if err != nil {
		return e, fmt.Errorf("subjectKeyIdentifier: %q is not pairs of hex digits; write it like 5f1c or 5F:1C", spec.SubjectKeyIdentifier)
	}
	if len(e.SubjectKeyID) == 0 {
		e.SubjectKeyID = nil // To a policy, anything else is an override.
	}
	for _, name := range spec.KeyUsage {
		e.KeyUsage |= keyUsages[name]
	}
	if spec.KeyUsage != nil && len(spec.KeyUsage) == 0 {
		e.Omit = append(slices.Clone(e.Omit), "keyUsage")
	}
	if c := spec.NameConstraints; c != nil {
		e.NameConstraints = &issuer.NameConstraints{}
		e.NameConstraints.Permitted, err = parseSubtrees(c.Permitted)
		if err != nil {
			return e, fmt.Errorf("nameConstraints.permitted.%w", err)
		}
		e.NameConstraints.Excluded, err = parseSubtrees(c.Excluded)
		if err != nil {
			return e, fmt.Errorf("nameConstraints.excluded.%w", err)
		}
	}
	for i, custom := range spec.Custom {
		extension := pkix.Extension{Critical: custom.Critical}
		extension.Id, err = oid.Parse(custom.OID)
		if err != nil {
			return e, fmt.Errorf("custom[%d].oid: %w", i, err)
		}
		extension.Value, err = base64.StdEncoding.DecodeString(strings.Join(strings.Fields(custom.Value), ""))
		if err != nil {
			return e, fmt.Errorf("custom[%d].value: this is not base64; encode the extension's DER with `base64`", i)
		}
		e.Custom = append(e.Custom, extension)
	}
	return e, nil
}

func isHexSeparator(r rune) bool { return r == ':' || unicode.IsSpace(r) }

func criticalFlags(spec *v1.Critical) map[string]bool {
	if spec == nil {
		return nil
	}
	flags := map[string]bool{}
	for name, flag := range map[string]*bool{
		"basicConstraints": spec.BasicConstraints, "keyUsage": spec.KeyUsage, "extendedKeyUsage": spec.ExtendedKeyUsage,
		"subjectAltName": spec.SubjectAltName, "nameConstraints": spec.NameConstraints, "crlDistributionPoints": spec.CRLDistributionPoints,
		"certificatePolicies": spec.CertificatePolicies, "ocspNoCheck": spec.OCSPNoCheck, "authorityInfoAccess": spec.AuthorityInfoAccess,
		"subjectKeyIdentifier": spec.SubjectKeyIdentifier, "authorityKeyIdentifier": spec.AuthorityKeyIdentifier,
	} {
		if flag != nil {
			flags[name] = *flag
		}
	}
	return flags
}

func parseSubtrees(spec *v1.Subtrees) (s issuer.Subtrees, err error) {
	if spec == nil {
		return s, nil
	}
	s = issuer.Subtrees{DNSNames: spec.DNSNames, EmailAddresses: spec.EmailAddresses, URIDomains: spec.URIDomains}
	s.IPRanges, err = parseRanges(spec.IPRanges)
	return s, err
}

func parseRanges(texts []string) (ranges []netip.Prefix, err error) {
	for i, text := range texts {
		prefix, err := netip.ParsePrefix(strings.TrimSpace(text))
		if err != nil {
			return nil, fmt.Errorf("ipRanges[%d]: %q is not a range; write it like 10.0.0.0/8, or 10.0.0.1/32 for one address", i, text)
		}
		ranges = append(ranges, prefix)
	}
	return ranges, nil
}
