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

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/encoding/signature"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// ErrSigner is wrapped by the error of a key that failed to sign, as one in a
// hardware token may. Every other error is the request's or the chain's fault.
var ErrSigner = errors.New("the key failed to sign")

// check returns the error, if any, that keeps every issuer from signing the request.
func (r Request) check(now time.Time) error {
	if _, end := r.Template.Period(now); !now.Before(end) {
		return fmt.Errorf("notAfter: a certificate that ends at %s is %w; choose a later date, or a validity", stamp(end), ErrExpired)
	}
	if r.PublicKey == nil {
		return nil
	}
	if err := keys.Check(r.PublicKey); err != nil {
		return err
	}
	if r.keyUsage() == 0 && r.Template.profile().KeyUsage != 0 {
		return fmt.Errorf("extensions.keyUsage: an %s key cannot encipher; add digitalSignature, or use an RSA key", keys.AlgorithmOf(r.PublicKey))
	}
	return nil
}

// keyUsage leaves enciphering to RSA. RFC 8813 §3 and RFC 9295 §3 forbid those
// bits on other keys, and strict clients enforce it.
func (r Request) keyUsage() x509.KeyUsage {
	usage := r.Template.profile().KeyUsage
	// OpenSSL takes no time stamp from a key that may encipher.
	onlySigns := r.Template.profile().isForTimeStamps() && usage&x509.KeyUsageDigitalSignature != 0
	if _, isRSA := r.PublicKey.(*rsa.PublicKey); !isRSA || onlySigns {
		usage &^= x509.KeyUsageKeyEncipherment | x509.KeyUsageDataEncipherment
	}
	return usage
}

// draft puts a resolved and checked request in the terms of crypto/x509.
func (r Request) draft(now time.Time) (*x509.Certificate, error) {
	p := r.Template.profile()
	if r.PublicKey == nil {
		return nil, errors.New("publicKey: the request has none; set the key to certify")
	}
	keyID, err := keys.ID(r.PublicKey)
	if err != nil {
		return nil, err
	}
	draft := &x509.Certificate{
		SerialNumber:          p.newSerial(),
		RawSubject:            r.Subject.DER(),
		SubjectKeyId:          keyID,
		KeyUsage:              r.keyUsage(),
		UnknownExtKeyUsage:    p.Usages,
		CRLDistributionPoints: p.CRLs,
		OCSPServer:            p.OCSPServers,
		IssuingCertificateURL: p.CAIssuers,
		Policies:              p.Policies,
	}
	if p.KeyID != nil {
		draft.SubjectKeyId = p.KeyID
	}
	p.Constraints.writeTo(draft)
	draft.NotBefore, draft.NotAfter = r.Template.Period(now)

	// Written by hand because crypto/x509 always marks basic constraints
	// critical, forces a key identifier on a CA, and knows four kinds of name.
	if !p.omits(oid.BasicConstraints) {
		draft.ExtraExtensions = append(draft.ExtraExtensions, p.basicConstraints())
	}
	if !r.Names.IsEmpty() {
		// RFC 5280 §4.2.1.6: critical when the subject says nothing.
		draft.ExtraExtensions = append(draft.ExtraExtensions, pkix.Extension{Id: oid.SubjectAltName, Critical: r.Subject.IsEmpty(), Value: r.Names.DER()})
	}
	if err := r.markCritical(draft); err != nil {
		return nil, err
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
	c, err := cert.ParseDER(der)
	if err != nil && len(p.Custom) > 0 {
		// Only a raw value, such as one for policyConstraints, has gone unread so far.
		err = fmt.Errorf("extensions.custom: clients could not read the result (%w); correct the value", err)
	}
	return c, err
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
