package revocation

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/crypto/ocsp"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// responseValidity bounds how long an answer of "good" can be replayed.
const responseValidity = time.Hour

// maxSerialBits (RFC 5280 §4.1.2.2) also bounds how much of what we sign a
// client can choose.
const maxSerialBits = 160

// A Responder answers OCSP requests about one CA's certificates, with a key
// that the CA has delegated to (RFC 6960 §4.2.2.2). It is safe for concurrent use.
type Responder struct {
	ca, certificate *x509.Certificate
	// caKey is the CA's public key as requests hash it.
	caKey   []byte
	key     crypto.Signer
	revoked map[string]Entry
}

// NewResponder returns a responder that signs with key, which is ECDSA or RSA.
// The CA must have issued its certificate directly, for OCSP signing.
func NewResponder(ca, certificate *x509.Certificate, key crypto.Signer, revoked []Entry) (*Responder, error) {
	switch {
	case !keys.Equal(key.Public(), certificate.PublicKey):
		return nil, errors.New("the key is not that of the responder's certificate")
	case !slices.Contains(certificate.ExtKeyUsage, x509.ExtKeyUsageOCSPSigning) || !cert.IssuedBy(certificate, ca):
		return nil, errors.New("the responder's certificate must be issued by the CA itself, for OCSP signing")
	}
	if algorithm := certificate.PublicKeyAlgorithm; algorithm != x509.ECDSA && algorithm != x509.RSA {
		return nil, fmt.Errorf("an %s key cannot sign OCSP responses here; use ECDSA or RSA", keys.AlgorithmOf(key.Public()))
	}
	if err := checkEntries(revoked); err != nil {
		return nil, err
	}
	var info struct {
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}
	if _, err := asn1.Unmarshal(ca.RawSubjectPublicKeyInfo, &info); err != nil {
		return nil, fmt.Errorf("reading the CA's public key: %w", err)
	}
	r := &Responder{ca: ca, certificate: certificate, caKey: info.Key.RightAlign(), key: key, revoked: make(map[string]Entry, len(revoked))}
	for _, e := range revoked {
		r.revoked[e.Serial.String()] = e
	}
	return r, nil
}

// Respond answers a request in DER, about the first certificate that it names.
// A serial that is not revoked is good, whether or not it was ever issued (RFC
// 6960 §2.2). As in RFC 5019, a nonce is not echoed, so answers can be cached.
// Every date follows from now but producedAt, which x/crypto takes from the clock.
//
// There is always a response to send. If it is one of the protocol's errors,
// err says why, and it must not be cached.
func (r *Responder) Respond(request []byte, now time.Time) (response []byte, err error) {
	parsed, err := parseRequest(request)
	if err != nil {
		return ocsp.MalformedRequestErrorResponse, fmt.Errorf("reading the request: %w", err)
	}
	if parsed.SerialNumber.BitLen() > maxSerialBits {
		return ocsp.MalformedRequestErrorResponse, errors.New("the request's serial has more than 20 bytes")
	}
	if !hashesTo(parsed.HashAlgorithm, r.caKey, parsed.IssuerKeyHash) || !hashesTo(parsed.HashAlgorithm, r.ca.RawSubject, parsed.IssuerNameHash) {
		return ocsp.UnauthorizedErrorResponse, errors.New("the request is about another CA")
	}
	if !now.Before(r.certificate.NotAfter) {
		return ocsp.TryLaterErrorResponse, errors.New("the responder's certificate has expired")
	}
	answer := ocsp.Response{
		Status: ocsp.Good, SerialNumber: parsed.SerialNumber, IssuerHash: parsed.HashAlgorithm, Certificate: r.certificate,
		ThisUpdate: now.Add(-backdate), NextUpdate: now.Add(min(responseValidity, r.certificate.NotAfter.Sub(now))),
	}
	if e, ok := r.revoked[parsed.SerialNumber.String()]; ok {
		answer.Status = ocsp.Revoked
		answer.RevokedAt = e.Time
		answer.RevocationReason = int(e.Reason)
	}
	response, err = ocsp.CreateResponse(r.ca, r.certificate, answer, r.key)
	if err != nil {
		return ocsp.InternalErrorErrorResponse, fmt.Errorf("signing the response: %w", err)
	}
	return response, nil
}

func hashesTo(hash crypto.Hash, data, sum []byte) bool {
	h := hash.New()
	h.Write(data)
	return bytes.Equal(h.Sum(nil), sum)
}
