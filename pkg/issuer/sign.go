package issuer

import (
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"certwright.io/certwright/internal/oid"
	"certwright.io/certwright/internal/signature"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// ErrSigner is wrapped by the error of a key that failed to sign, as one in a
// hardware token may. Every other error is the request's or the chain's fault.
var ErrSigner = errors.New("the key failed to sign")

// draft puts a resolved request in the terms of crypto/x509.
func (r Request) draft(now time.Time) (*x509.Certificate, error) {
	p := r.Template.profile()
	if err := keys.Check(r.PublicKey); err != nil {
		return nil, err
	}
	keyID, err := keys.ID(r.PublicKey)
	if err != nil {
		return nil, err
	}
	draft := &x509.Certificate{
		SerialNumber:          p.newSerial(),
		RawSubject:            r.Subject.DER(),
		SubjectKeyId:          keyID,
		KeyUsage:              p.KeyUsage,
		UnknownExtKeyUsage:    p.Usages,
		CRLDistributionPoints: p.CRLs,
		OCSPServer:            p.OCSPServers,
		IssuingCertificateURL: p.CAIssuers,
		Policies:              p.Policies,
	}
	p.Constraints.writeTo(draft)

	if draft.NotBefore, draft.NotAfter = r.Template.Period(now); !now.Before(draft.NotAfter) {
		return nil, fmt.Errorf("notAfter: a certificate that ends at %s is %w; choose a later date, or a validity", stamp(draft.NotAfter), ErrExpired)
	}
	// Only RSA can encipher. RFC 8813 §3 and RFC 9295 §3 forbid these bits on
	// other keys, and strict clients enforce it.
	if _, isRSA := r.PublicKey.(*rsa.PublicKey); !isRSA {
		draft.KeyUsage &^= x509.KeyUsageKeyEncipherment | x509.KeyUsageDataEncipherment
		if draft.KeyUsage == 0 && p.KeyUsage != 0 {
			return nil, fmt.Errorf("extensions.keyUsage: an %s key cannot encipher; add digitalSignature, or use an RSA key", keys.AlgorithmOf(r.PublicKey))
		}
	}

	// Written by hand because crypto/x509 always marks basic constraints
	// critical, forces a key identifier on a CA, and knows four kinds of name.
	if !p.omits(oid.BasicConstraints) {
		draft.ExtraExtensions = append(draft.ExtraExtensions, p.basicConstraints())
	}
	if !r.Names.IsEmpty() {
		// RFC 5280 §4.2.1.6: critical when the subject says nothing.
		draft.ExtraExtensions = append(draft.ExtraExtensions, pkix.Extension{Id: oid.SubjectAltName, Critical: r.Subject.IsEmpty(), Value: r.Names.DER()})
	}
	draft.ExtraExtensions = slices.Concat(draft.ExtraExtensions, p.Custom)
	return draft, nil
}

func (r Request) sign(draft *x509.Certificate, issuerName, issuerKeyID []byte, key crypto.Signer) (*x509.Certificate, error) {
	p := r.Template.profile()
	if !p.omits(oid.AuthorityKeyIdentifier) {
		draft.AuthorityKeyId = issuerKeyID
	}
	if p.omits(oid.SubjectKeyIdentifier) {
		draft.SubjectKeyId = nil
	}
	der, err := signature.CreateCertificate(draft, &x509.Certificate{RawSubject: issuerName}, r.PublicKey, key, p.Hash)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSigner, err)
	}
	return cert.ParseDER(der)
}

func (p *profile) basicConstraints() pkix.Extension {
	var b cryptobyte.Builder
	b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) {
		if p.CA {
			b.AddASN1Boolean(true)
		}
		if p.CA && p.PathLen >= 0 {
			b.AddASN1Int64(int64(p.PathLen))
		}
	})
	return pkix.Extension{Id: oid.BasicConstraints, Critical: p.CA, Value: b.BytesOrPanic()}
}
