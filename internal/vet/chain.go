// Package vet says what clients would refuse in a certificate that is signed,
// imported, adopted or inspected.
package vet

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"slices"

	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/encoding/signature"
	"certwright.io/certwright/internal/encoding/spki"
)

func isSelfIssued(c *x509.Certificate) bool { return bytes.Equal(c.RawSubject, c.RawIssuer) }

// Chain returns the reasons why clients would refuse any certificate of a chain. The
// caller has checked the signatures, and judges the dates. The root may be missing.
func Chain(chain []*x509.Certificate) []Finding {
	var findings []Finding
	for position := range chain {
		findings = append(findings, lookUp(chain, position)...)
	}
	if namesClient(findings, Go) {
		return findings
	}
	if err := verify(chain); err != nil {
		findings = append(findings, Finding{
			Clients: []Client{Go, Others}, Source: "crypto/x509",
			Cause:  "its chain does not verify (" + spki.Plain(err).Error() + ")",
			Remedy: "within the limits of the CAs above it, or have those issued again",
		})
	}
	return findings
}

// Refusal returns the reasons why Go, OpenSSL, GnuTLS and Java would all refuse the first
// certificate of a chain, or nil if one of them could accept it. Faults in the CAs
// above do not count, since an authority that works must go on signing.
func Refusal(chain []*x509.Certificate) []Finding {
	findings := slices.DeleteFunc(lookUp(chain, 0), func(f Finding) bool { return f.mayBeTaught })
	for _, client := range []Client{Go, OpenSSL, GnuTLS, Java} {
		if !namesClient(findings, client) {
			return nil
		}
	}
	return findings
}

// lookUp applies every rule of the table to the certificate at one position in a chain.
func lookUp(chain []*x509.Certificate, position int) (findings []Finding) {
	c := chain[position]
	l := link{Certificate: c, above: chain[position+1:], isCA: position > 0 || certrules.IsCA(c)}
	l.isAnchor = len(l.above) == 0 && isSelfIssued(c)
	if !l.isAnchor { // No client checks a root's signature.
		l.algorithm, _ = signature.AlgorithmOf(c.Raw)
	}
	for _, r := range table {
		cause := r.cause(l)
		if cause == "" {
			continue
		}
		if clients := r.clientsAt(l); len(clients) > 0 {
			findings = append(findings, Finding{
				Position: position, Clients: clients, Field: r.field, Cause: cause, Remedy: r.remedy, Source: r.source, mayBeTaught: r.mayBeTaught,
			})
		}
	}
	return findings
}

func namesClient(findings []Finding, client Client) bool {
	return slices.ContainsFunc(findings, func(f Finding) bool { return slices.Contains(f.Clients, client) })
}

// verify asks Go's verifier, at a time when the whole chain is valid.
func verify(chain []*x509.Certificate) error {
	// Checking signatures costs more than everything else, and the CAs' signatures were
	// checked when the issuer was loaded. So the CAs are left out unless they limit leaves.
	if len(chain) > 2 && !chain[0].IsCA && !slices.ContainsFunc(chain[1:], limitsLeaves) {
		chain = chain[:2]
	}
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}}
	for i, c := range chain {
		// For a certificate that is in both pools, Go would check the same signature twice.
		if i == len(chain)-1 {
			options.Roots.AddCert(c)
		} else {
			options.Intermediates.AddCert(c)
		}
		if c.NotBefore.After(options.CurrentTime) {
			options.CurrentTime = c.NotBefore
		}
	}
	if slices.ContainsFunc(chain, func(c *x509.Certificate) bool { return c.NotAfter.Before(options.CurrentTime) }) {
		return nil
	}
	_, err := chain[0].Verify(options)
	return err
}

func limitsLeaves(ca *x509.Certificate) bool {
	l := link{Certificate: ca}
	return l.has(oid.NameConstraints) || l.has(oid.PolicyConstraints)
}

// A link is a certificate in its place in a chain.
type link struct {
	*x509.Certificate
	above          []*x509.Certificate
	isCA, isAnchor bool
	// algorithm is zero for the anchor.
	algorithm signature.Algorithm
}

// extension returns the zero extension if the certificate has none with that OID.
func (l link) extension(id asn1.ObjectIdentifier) pkix.Extension {
	for _, e := range l.Extensions {
		if e.Id.Equal(id) {
			return e
		}
	}
	return pkix.Extension{}
}

func (l link) has(id asn1.ObjectIdentifier) bool { return l.extension(id).Id != nil }

func (l link) isCritical(id asn1.ObjectIdentifier) bool { return l.extension(id).Critical }

// isFor reports whether the certificate is a leaf that lists an extended key usage.
func (l link) isFor(usage x509.ExtKeyUsage) bool {
	return !l.isCA && slices.Contains(l.ExtKeyUsage, usage)
}

// mayBeFor is like isFor, but is also true of a leaf that lists "any" or no usage at all.
func (l link) mayBeFor(usage x509.ExtKeyUsage) bool {
	return l.isFor(usage) || l.isFor(x509.ExtKeyUsageAny) || !l.isCA && !l.has(oid.ExtendedKeyUsage)
}

// forbids reports whether the certificate has a key usage extension with none of these bits.
func (l link) forbids(bits x509.KeyUsage) bool { return l.has(oid.KeyUsage) && l.KeyUsage&bits == 0 }
