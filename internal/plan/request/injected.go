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

// A successor is a certificate that is not in use yet.
type successor struct {
	certificate *x509.Certificate
	// key is nil if it is the requester's, and keyPEM until it is to be stored.
	key    crypto.Signer
	keyPEM []byte
}

// nextState describes a successor. It is part of a stored format.
type nextState struct {
	Fingerprint string `json:"fingerprint"`
	// Inputs and Rotate are the spec's digest and the annotation's value that it is for.
	Inputs string    `json:"inputs"`
	Rotate string    `json:"rotate,omitempty"`
	Issued time.Time `json:"issued"`
	// Published is when the last bundle got it.
	Published time.Time `json:"published,omitzero"`
}

// formerState is a replaced certificate that stays in ca.crt. It is part of a stored format.
type formerState struct {
	Fingerprint string    `json:"fingerprint"`
	Until       time.Time `json:"until"`
}

// loadInjected reads what the state names. What is missing or damaged is left out.
func loadInjected(held leaf, data map[string][]byte) leaf {
	if len(held.Former) > 0 {
		held.former, _ = cert.ParseAll(data[managed.BundleKey])
	}
	if held.Next == nil {
		return held
	}
	held.hadNext = true
	c, certificateErr := cert.Parse(data[managed.NextCertificateKey])
	key, keyErr := keys.ParsePrivate(data[managed.NextPrivateKeyKey], nil)
	if certificateErr != nil || keyErr != nil || cert.Fingerprint(c) != held.Next.Fingerprint || !cert.IsRoot(c) || !keys.Equal(key.Public(), c.PublicKey) {
		return held.withoutNext()
	}
	held.next = &successor{certificate: c, key: key, keyPEM: data[managed.NextPrivateKeyKey]}
	return held
}

// saveNext leaves the two data keys alone in a Secret that never had a successor.
func (l leaf) saveNext(secret *managed.Draft) {
	switch {
	case l.next != nil:
		secret.Data[managed.NextCertificateKey] = cert.PEM(l.next.certificate)
		secret.Data[managed.NextPrivateKeyKey] = l.next.keyPEM
	case l.hadNext:
		delete(secret.Data, managed.NextCertificateKey)
		delete(secret.Data, managed.NextPrivateKeyKey)
	}
}

func (l leaf) withoutNext() leaf {
	l.Next, l.next = nil, nil
	return l
}

// nextFits reports whether the stored successor is what the spec asks for.
func nextFits(in input, held leaf, inputs string) bool {
	switch {
	case held.next == nil, in.request.Spec.IssuerRef != nil:
		return false
	case held.Superseded && held.Next.Fingerprint != in.request.Status.Fingerprint:
		return false // It has been replaced in its turn, since the backup was made.
	}
	return held.Next.Inputs == inputs && held.Next.Rotate == held.InForce(in.request) && in.now.Before(held.next.certificate.NotAfter)
}

// mustPublishFirst reports whether a bundle trusts a certificate that still works.
func mustPublishFirst(in input, held leaf, prepared *signing.Prepared) bool {
	staysSelfSigned := prepared.Issuer() == nil && held.isSelfSigned()
	return staysSelfSigned && held.key != nil && held.isValidAt(in.now) && len(in.injections) > 0
}

// publish reports whether the successor may now be used.
func publish(in input, held leaf, cause string) (leaf, bool) {
	next, state := *held.next, *held.Next
	held.next, held.Next = &next, &state
	serial := cert.FormatSerial(next.certificate.SerialNumber)
	if next.keyPEM == nil {
		var err error
		next.keyPEM, err = keys.PrivatePEM(next.key, keys.PKCS8)
		in.report.Fail(err)
		in.report.Event(string(v1.Publishing), "Publishing serial %s, which is used once every caBundle holds it: %s", serial, cause)
	}

	lacking := slices.DeleteFunc(slices.Clone(in.injections), func(i dependants.Injection) bool { return slices.Contains(i.Roots, state.Fingerprint) })
	if len(lacking) == 0 && state.Published.IsZero() {
		state.Published = in.now.UTC()
	}
	// Waiting to the very end would only trade one failure for another.
	end := state.Issued.Add(min(held.certificate.NotAfter.Sub(state.Issued), next.certificate.NotAfter.Sub(state.Issued)) / 2)
	if settled := state.Published.Add(bundleDelay); !state.Published.IsZero() && settled.Before(end) {
		end = settled
	}
	if !in.report.IsAhead(end) {
		return held, true
	}
	var stuck []v1.BlockedDependant
	for _, injection := range lacking {
		stuck = dependants.SortBlocked(append(stuck, injection.Blocked...))
	}
	for _, b := range stuck[:min(len(stuck), maxStuckWarnings)] {
		in.report.Warn("serial %s waits, until %s at most, for %s %s: %s", serial, plan.Timestamp(end), b.Kind, b.Name, b.Message)
	}
	if state.Inputs != held.inputs {
		in.report.Fail(plan.Problemf(v1.ReasonAwaitingCertificate, "the certificate for this spec, serial %s, is used once every caBundle holds it", serial))
	}
	return held, false
}

// withFormer keeps the present certificate in ca.crt after it is replaced.
func (l leaf) withFormer(now time.Time) leaf {
	until := now.Add(min(formerPeriod, l.certificate.NotAfter.Sub(now))).UTC()
	l.Former = append([]formerState{{Fingerprint: l.Fingerprint, Until: until}}, l.Former[:min(len(l.Former), maxFormer-1)]...)
	l.former = append(slices.Clip(l.former), l.certificate)
	return l
}

// keepFormer leaves the replaced certificates whose time is not up, in their order.
func keepFormer(in input, held leaf) leaf {
	states, pool := held.Former, held.former
	held.Former, held.former = nil, nil
	if len(states) == 0 || held.Issuer != hierarchy.SelfSigned || len(in.injections) == 0 {
		return held
	}
	for _, state := range states {
		i := slices.IndexFunc(pool, func(c *x509.Certificate) bool { return cert.Fingerprint(c) == state.Fingerprint })
		if i >= 0 && in.report.IsAhead(state.Until) {
			held.Former = append(held.Former, state)
			held.former = append(held.former, pool[i])
		}
	}
	return held
}

// ownRoots is the ca.crt of a self-signed certificate.
func (l leaf) ownRoots() []*x509.Certificate {
	roots := []*x509.Certificate{l.certificate}
	if l.next != nil {
		roots = append(roots, l.next.certificate)
	}
	return append(roots, l.former...)
}
