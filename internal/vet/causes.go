package vet

import (
	"bytes"
	"crypto/rsa"
	"crypto/x509"
	"encoding/asn1"
	"slices"

	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
)

// This file has the conditions of the table's rules that take more than a line.

func (l link) hasSmallRSAKey() bool {
	key, isRSA := l.PublicKey.(*rsa.PublicKey)
	return isRSA && key.N.BitLen() < 2048
}

// wellKnown are the extensions that may be critical, or that have a rule of their own in the table.
var wellKnown = []asn1.ObjectIdentifier{
	oid.BasicConstraints, oid.KeyUsage, oid.ExtendedKeyUsage, oid.SubjectAltName, oid.NameConstraints, oid.CertificatePolicies,
	oid.PolicyMappings, oid.PolicyConstraints, oid.InhibitAnyPolicy, oid.CRLDistributionPoints, oid.OCSPNoCheck, oid.IssuerAltName,
}

func unknownCritical(l link) string {
	for _, e := range l.Extensions {
		if e.Critical && !slices.ContainsFunc(wellKnown, e.Id.Equal) && !slices.ContainsFunc(knownToOpenSSL, e.Id.Equal) {
			return "its extension " + oid.ExtensionName(e.Id) + " is critical, and unknown to them"
		}
	}
	return ""
}

func (l link) hasConstraintsBeyondGo() bool {
	return slices.ContainsFunc(l.UnhandledCriticalExtensions, oid.NameConstraints.Equal)
}

func (l link) hasOddSalt() bool {
	return l.algorithm.IsPSS() && l.SignatureAlgorithm == x509.UnknownSignatureAlgorithm
}

func (l link) hasCriticalQualifiers() bool {
	e := l.extension(oid.CertificatePolicies)
	if !e.Critical {
		return false
	}
	var policies [][]asn1.RawValue
	_, err := asn1.Unmarshal(e.Value, &policies)
	// Java reads no policies below a CA that has none.
	isRead := !slices.ContainsFunc(l.issuers(), func(ca *x509.Certificate) bool { return len(ca.Policies) == 0 })
	return err == nil && isRead && slices.ContainsFunc(policies, func(fields []asn1.RawValue) bool { return len(fields) > 1 })
}

func (l link) disownsItsSignature() bool { return l.isAnchor && l.hasTwoKeyIDs() }

// hasTwoKeyIDs reports whether the certificate's key identifiers say that another key signed it.
func (l link) hasTwoKeyIDs() bool {
	return len(l.AuthorityKeyId) > 0 && len(l.SubjectKeyId) > 0 && !bytes.Equal(l.AuthorityKeyId, l.SubjectKeyId)
}

func (l link) hasNoKeyUsageForTLS() bool {
	const forClients = x509.KeyUsageDigitalSignature | x509.KeyUsageKeyAgreement
	return l.mayBeFor(x509.ExtKeyUsageClientAuth) && l.forbids(forClients) ||
		l.mayBeFor(x509.ExtKeyUsageServerAuth) && l.forbids(forClients|x509.KeyUsageKeyEncipherment)
}

func (l link) namesAnotherKey() bool {
	if len(l.above) == 0 || len(l.AuthorityKeyId) == 0 || len(l.above[0].SubjectKeyId) == 0 {
		return false
	}
	return !bytes.Equal(l.AuthorityKeyId, l.above[0].SubjectKeyId)
}

func (l link) isNamedLikeIssuer() bool {
	return !l.isAnchor && isSelfIssued(l.Certificate)
}

func (l link) passesForSelfSigned() bool {
	return l.isNamedLikeIssuer() && !l.hasTwoKeyIDs()
}

func (l link) misstatesTimeStamping() bool {
	isAlone := len(l.ExtKeyUsage)+len(l.UnknownExtKeyUsage) == 1
	onlySigns := l.KeyUsage&^(x509.KeyUsageDigitalSignature|x509.KeyUsageContentCommitment) == 0
	return l.isFor(x509.ExtKeyUsageTimeStamping) && (!isAlone || !onlySigns || !l.isCritical(oid.ExtendedKeyUsage))
}

// issuers returns the CAs above the certificate without the root, because some clients ignore a root's extensions.
func (l link) issuers() []*x509.Certificate {
	if last := len(l.above) - 1; last >= 0 && isSelfIssued(l.above[last]) {
		return l.above[:last]
	}
	return l.above
}

func (l link) lacksRequiredPolicy() bool {
	requires := func(ca *x509.Certificate) bool { return ca.RequireExplicitPolicyZero }
	return !l.isCA && len(l.Policies) == 0 && slices.ContainsFunc(l.issuers(), requires)
}

func (l link) hasUsageOnlyAsAny() bool {
	for _, ca := range l.issuers() {
		isUnlisted := func(usage x509.ExtKeyUsage) bool {
			return usage != x509.ExtKeyUsageOCSPSigning && !slices.Contains(ca.ExtKeyUsage, usage)
		}
		if !l.isCA && slices.Contains(ca.ExtKeyUsage, x509.ExtKeyUsageAny) && slices.ContainsFunc(l.ExtKeyUsage, isUnlisted) {
			return true
		}
	}
	return false
}

func (l link) inheritsOnlyAny() bool {
	return !l.isCA && !l.has(oid.ExtendedKeyUsage) && slices.ContainsFunc(l.above, func(ca *x509.Certificate) bool {
		listsBoth := slices.Contains(ca.ExtKeyUsage, x509.ExtKeyUsageServerAuth) && slices.Contains(ca.ExtKeyUsage, x509.ExtKeyUsageClientAuth)
		return slices.Contains(ca.ExtKeyUsage, x509.ExtKeyUsageAny) && !listsBoth
	})
}

func (l link) hasAmbiguousIssuer() bool {
	if len(l.above) == 0 || len(l.AuthorityKeyId) > 0 && len(l.above[0].SubjectKeyId) > 0 {
		return false
	}
	isNamesake := func(c *x509.Certificate) bool { return bytes.Equal(c.RawSubject, l.RawIssuer) }
	return l.isNamedLikeIssuer() || slices.ContainsFunc(l.above[1:], isNamesake)
}

func (l link) breaksDirectoryConstraints(cas []*x509.Certificate) bool {
	return slices.ContainsFunc(cas, func(ca *x509.Certificate) bool {
		constraints := link{Certificate: ca}.extension(oid.NameConstraints).Value
		if constraints == nil {
			return false
		}
		subject := cert.Subject(l.Certificate)
		if subject.IsEmpty() || l.isCA && isSelfIssued(l.Certificate) { // RFC 5280 §6.1.3 (b)
			return false
		}
		permitted, excluded := certrules.DirectoryConstraints(constraints)
		contains := func(base dn.Name) bool { return certrules.UnderName(subject, base) }
		return slices.ContainsFunc(excluded, contains) || len(permitted) > 0 && !slices.ContainsFunc(permitted, contains)
	})
}
