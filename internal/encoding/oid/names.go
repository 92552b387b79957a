package oid

import "encoding/asn1"

// Certificate extensions (RFC 5280 §4.2, RFC 6960 §4.2.2.2.1, RFC 7633).
var (
	SubjectKeyIdentifier   = asn1.ObjectIdentifier{2, 5, 29, 14}
	KeyUsage               = asn1.ObjectIdentifier{2, 5, 29, 15}
	SubjectAltName         = asn1.ObjectIdentifier{2, 5, 29, 17}
	IssuerAltName          = asn1.ObjectIdentifier{2, 5, 29, 18}
	BasicConstraints       = asn1.ObjectIdentifier{2, 5, 29, 19}
	NameConstraints        = asn1.ObjectIdentifier{2, 5, 29, 30}
	CRLDistributionPoints  = asn1.ObjectIdentifier{2, 5, 29, 31}
	CertificatePolicies    = asn1.ObjectIdentifier{2, 5, 29, 32}
	PolicyMappings         = asn1.ObjectIdentifier{2, 5, 29, 33}
	AuthorityKeyIdentifier = asn1.ObjectIdentifier{2, 5, 29, 35}
	PolicyConstraints      = asn1.ObjectIdentifier{2, 5, 29, 36}
	ExtendedKeyUsage       = asn1.ObjectIdentifier{2, 5, 29, 37}
	InhibitAnyPolicy       = asn1.ObjectIdentifier{2, 5, 29, 54}
	AuthorityInfoAccess    = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 1}
	TLSFeature             = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 24}
	OCSPNoCheck            = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 5}
)

// Extended key usages (RFC 5280 §4.2.1.12).
var (
	ServerAuth   = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 1}
	ClientAuth   = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 2}
	TimeStamping = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 8}
	OCSPSigning  = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 9}
	AnyUsage     = asn1.ObjectIdentifier{2, 5, 29, 37, 0}
)

var extensions = registry{
	named(BasicConstraints, "basicConstraints"),
	named(KeyUsage, "keyUsage"),
	named(ExtendedKeyUsage, "extendedKeyUsage", "extKeyUsage"),
	named(SubjectAltName, "subjectAltName", "subjectAlternativeName"),
	named(SubjectKeyIdentifier, "subjectKeyIdentifier"),
	named(AuthorityKeyIdentifier, "authorityKeyIdentifier"),
	named(NameConstraints, "nameConstraints"),
	named(CRLDistributionPoints, "crlDistributionPoints"),
	named(AuthorityInfoAccess, "authorityInfoAccess"),
	named(CertificatePolicies, "certificatePolicies"),
	named(OCSPNoCheck, "ocspNoCheck", "noCheck"),
	named(IssuerAltName, "issuerAltName"),
	named(PolicyMappings, "policyMappings"),
	named(PolicyConstraints, "policyConstraints"),
	named(InhibitAnyPolicy, "inhibitAnyPolicy"),
	named(asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 11}, "subjectInfoAccess"),
	named(TLSFeature, "tlsFeature"),
}

var usages = registry{
	named(ServerAuth, "serverAuth"),
	named(ClientAuth, "clientAuth"),
	named(asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 3}, "codeSigning"),
	named(asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 4}, "emailProtection"),
	named(TimeStamping, "timeStamping"),
	named(OCSPSigning, "ocspSigning"),
	named(AnyUsage, "any", "anyExtendedKeyUsage"),
}

// Extension resolves the name of an extension, in any case, or a dotted OID.
func Extension(nameOrOID string) (asn1.ObjectIdentifier, error) {
	return extensions.lookUp("extension", nameOrOID)
}

// ExtensionName returns the name of an extension, or else its dotted OID.
func ExtensionName(id asn1.ObjectIdentifier) string { return extensions.name(id) }

// Usage resolves the name of an extended key usage, in any case, or a dotted OID.
func Usage(nameOrOID string) (asn1.ObjectIdentifier, error) {
	return usages.lookUp("extended key usage", nameOrOID)
}

// UsageName returns the name of an extended key usage, or else its dotted OID.
func UsageName(id asn1.ObjectIdentifier) string { return usages.name(id) }
