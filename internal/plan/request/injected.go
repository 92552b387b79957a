package request

import (
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// This file is the rotation of a self-signed certificate that is injected. It is its
// own root, so the API server must trust the next one before a webhook presents it.

const (
	// bundleDelay lets every API server learn of a bundle, which each does by a watch.
	bundleDelay = 5 * time.Second
	// formerPeriod is how long a webhook may go on presenting the last certificate.
	formerPeriod = 24 * time.Hour
	// maxFormer bounds ca.crt, and maxStuckWarnings the status.
	maxFormer        = 32
	maxStuckWarnings = 5
)

// A successor is a certificate that is not in use yet. Its JSON is part of a stored format.
type successor struct {
	Fingerprint string `json:"fingerprint"`
	// Inputs and Rotate are the spec's digest and the annotation's value that it is for.
	Inputs string    `json:"inputs"`
	Rotate string    `json:"rotate,omitempty"`
	Issued time.Time `json:"issued"`
	// Published is when the last bundle got it.
	Published time.Time `json:"published,omitzero"`

	certificate *x509.Certificate
	// key is nil if it is the requester's, and keyPEM is nil until the key is to be stored.
	key    crypto.Signer
	keyPEM []byte
}

// A predecessor is a replaced certificate that stays in ca.crt. Its JSON is part of a stored format.
type predecessor struct {
	Fingerprint string    `json:"fingerprint"`
	Until       time.Time `json:"until"`

	// certificate is nil if ca.crt no longer has it.
	certificate *x509.Certificate
}

// loadInjected reads what the state names. What is missing or damaged is left out.
func loadInjected(held leaf, data map[string][]byte) leaf {
	if len(held.Former) > 0 {
		roots, _ := cert.ParseAll(data[managed.BundleKey])
		for i, former := range held.Former {
			if j := slices.Index(dependants.Fingerprints(roots), former.Fingerprint); j >= 0 {
				held.Former[i].certificate = roots[j]
			}
		}
	}
	if held.Next == nil {
		return held
	}
	held.hadNext = true
	c, certificateErr := cert.Parse(data[managed.NextCertificateKey])
	key, keyErr := keys.ParsePrivate(data[managed.NextPrivateKeyKey], nil)
	if certificateErr != nil || keyErr != nil || cert.Fingerprint(c) != held.Next.Fingerprint || !cert.IsRoot(c) || !keys.Equal(key.Public(), c.PublicKey) {
		held.Next = nil
		return held
	}
	held.Next.certificate, held.Next.key, held.Next.keyPEM = c, key, data[managed.NextPrivateKeyKey]
	return held
}

// saveNext leaves the two data keys alone in a Secret that never had a successor.
func (l leaf) saveNext(secret *managed.Draft) {
	switch {
	case l.Next != nil:
		secret.Data[managed.NextCertificateKey] = cert.PEM(l.Next.certificate)
		secret.Data[managed.NextPrivateKeyKey] = l.Next.keyPEM
	case l.hadNext:
		delete(secret.Data, managed.NextCertificateKey)
		delete(secret.Data, managed.NextPrivateKeyKey)
	}
}

// nextFits reports whether the stored successor is what the spec asks for.
func nextFits(in input, held leaf, inputs string) bool {
	switch {
	case held.Next == nil, in.request.Spec.IssuerRef != nil:
		return false
	case held.Superseded && held.Next.Fingerprint != in.request.Status.Fingerprint:
		return false // It has been replaced in its turn, since the backup was made.
	}
	return held.Next.Inputs == inputs && held.Next.Rotate == held.InForce(in.request) && in.now.Before(held.Next.certificate.NotAfter)
}

// mustPublishFirst reports whether a bundle trusts a certificate that still works.
func mustPublishFirst(in input, held leaf, prepared *signing.Prepared) bool {
	staysSelfSigned := prepared.Issuer() == nil && held.isSelfSigned()
	return staysSelfSigned && held.key != nil && held.isValidAt(in.now) && len(in.injections) > 0
}

// publish puts the successor in ca.crt, and reports whether the successor may now be used.
func publish(in input, held leaf, cause string) bool {
	next := held.Next
	serial := cert.FormatSerial(next.certificate.SerialNumber)
	if next.keyPEM == nil {
		var err error
		next.keyPEM, err = keys.PrivatePEM(next.key, keys.PKCS8)
		in.report.Fail(err)
		in.report.Event(string(v1.Publishing), "Publishing serial %s, which is used once every caBundle holds it: %s", serial, cause)
	}

	lacking := slices.DeleteFunc(slices.Clone(in.injections), func(i dependants.Injection) bool { return slices.Contains(i.Roots, next.Fingerprint) })
	if len(lacking) == 0 && next.Published.IsZero() {
		next.Published = in.now.UTC()
	}
	// Waiting to the very end would only trade one failure for another.
	end := next.Issued.Add(min(held.certificate.NotAfter.Sub(next.Issued), next.certificate.NotAfter.Sub(next.Issued)) / 2)
	if settled := next.Published.Add(bundleDelay); !next.Published.IsZero() && settled.Before(end) {
		end = settled
	}
	if !in.report.IsAhead(end) {
		return true
	}
	var stuck []v1.BlockedDependant
	for _, injection := range lacking {
		stuck = dependants.SortBlocked(append(stuck, injection.Blocked...))
	}
	for _, b := range stuck[:min(len(stuck), maxStuckWarnings)] {
		in.report.Warn("serial %s waits, until %s at most, for %s %s: %s", serial, plan.Timestamp(end), b.Kind, b.Name, b.Message)
	}
	if next.Inputs != held.inputs {
		in.report.Fail(plan.Problemf(v1.ReasonAwaitingCertificate, "the certificate for this spec, serial %s, is used once every caBundle holds it", serial))
	}
	return false
}

// withFormer keeps the present certificate in ca.crt after it is replaced.
func (l leaf) withFormer(now time.Time) leaf {
	until := now.Add(min(formerPeriod, l.certificate.NotAfter.Sub(now))).UTC()
	l.Former = append([]predecessor{{Fingerprint: l.Fingerprint, Until: until, certificate: l.certificate}}, l.Former[:min(len(l.Former), maxFormer-1)]...)
	return l
}

// keepFormer leaves the replaced certificates whose time is not up, for as long as the
// request is self-signed and injected.
func keepFormer(in input, held leaf) leaf {
	isInjected := held.Issuer == hierarchy.SelfSigned && len(in.injections) > 0
	held.Former = slices.DeleteFunc(held.Former, func(former predecessor) bool {
		return !isInjected || former.certificate == nil || !in.report.IsAhead(former.Until)
	})
	return held
}

// ownRoots is the ca.crt of a self-signed certificate.
func (l leaf) ownRoots() []*x509.Certificate {
	roots := []*x509.Certificate{l.certificate}
	if l.Next != nil {
		roots = append(roots, l.Next.certificate)
	}
	for _, former := range l.Former {
		roots = append(roots, former.certificate)
	}
	return roots
}
