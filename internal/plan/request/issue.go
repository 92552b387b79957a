package request

import (
	"crypto"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// fulfil returns a leaf that matches the spec. With an error, it returns the leaf as far as it has
// got.
func fulfil(in input, held leaf) (leaf, error) {
	prepared, inputs, err := prepare(in, held)
	if err != nil {
		return held, err
	}
	if held.unrecorded && !held.Superseded && isAdoptable(in, held, prepared) {
		held = record(in, held, prepared, inputs, time.Time{})
		in.report.Event(plan.EventAdopted, "Kept the certificate that Secret %s holds, serial %s", in.secretName, cert.FormatSerial(held.certificate.SerialNumber))
	}
	if cause := outdated(in, held, prepared, inputs); cause != "" {
		held, err = replace(in, held, prepared, inputs, cause)
		if err != nil {
			return held, err
		}
	} else {
		held.Next = nil
	}
	held.renewal = prepared.RenewalTime(held.certificate, held.Issued)
	in.report.RequeueAt(held.renewal)
	return encodeKey(in, held)
}

// outdated returns why a new certificate is needed, or "" if none is.
func outdated(in input, held leaf, prepared *signing.Prepared, inputs string) string {
	lacksOurKey := held.key == nil && prepared.Request().PublicKey == nil
	ca := prepared.Issuer()
	switch {
	case held.certificate == nil && in.request.Status.Serial == "":
		return "it is the first"
	case held.certificate == nil, lacksOurKey && held.inputs == inputs:
		return "the Secret was missing or damaged"
	case held.revoked != nil:
		return "the last one was revoked"
	case held.Superseded:
		return "the Secret was put back to before its key was replaced"
	case held.IsAsked(in.request):
		return "the annotation " + v1.RotateAnnotation + " asked for it"
	case held.unrecorded:
		return "the one in the Secret did not fit"
	case held.inputs != inputs:
		return "the spec changed"
	case ca != nil && held.Parent != ca.Fingerprint():
		return "the issuer has a new certificate"
	case !isSignedAsRecorded(held, ca):
		return "the one in the Secret was not the issuer's"
	}
	if at := prepared.RenewalTime(held.certificate, held.Issued); !at.IsZero() && !in.now.Before(at) {
		return "the last one was due for renewal"
	}
	return ""
}

// isSignedAsRecorded checks the leaf's signature against its issuer, or against the leaf itself if
// ca is nil. The state's word is not enough, since the Secret's owner could have written that.
func isSignedAsRecorded(held leaf, ca *signing.Issuer) bool {
	if ca == nil {
		return cert.IsRoot(held.certificate)
	}
	return cert.IssuedBy(held.certificate, ca.Chain()[0])
}

// replace returns the leaf with a new certificate. If an injected bundle must hold that
// certificate first, it becomes the leaf's successor instead. With an error, the leaf keeps its
// certificate.
func replace(in input, held leaf, prepared *signing.Prepared, inputs, cause string) (leaf, error) {
	if !nextFits(in, held, inputs) {
		var err error
		held, err = signNext(in, held, prepared, inputs)
		if err != nil {
			return held, err
		}
	}
	if mustPublishFirst(in, held, prepared) {
		if !publish(in, held, cause) {
			return held, nil
		}
		held = held.withFormer(in.now)
	}
	breaks, issued := breaksTrust(in, held, prepared), held.Next.Issued
	held = promote(in, held)
	held.BreaksTrust = breaks
	held = record(in, held, prepared, inputs, issued)
	in.report.Event(v1.ReasonIssued, "Issued serial %s, valid until %s: %s", cert.FormatSerial(held.certificate.SerialNumber), plan.Timestamp(held.certificate.NotAfter), cause)
	return held, nil
}

// signNext signs a successor for the leaf. An earlier successor is dropped, since it was never
// used.
func signNext(in input, held leaf, prepared *signing.Prepared, inputs string) (leaf, error) {
	start, _ := prepared.Request().Template.Period(in.now)
	if start.After(in.now) && held.isValidAt(in.now) {
		return held, plan.Problemf(v1.ReasonAwaitingCertificate, "spec.notBefore: the present certificate is valid, so it stays until %s; remove the field to replace it now", plan.Timestamp(start)).EndingAt(start)
	}
	key, err := chooseKey(in, held, prepared)
	if err != nil {
		return held, err
	}
	prepared.Renews = held.inputs == inputs && !held.unrecorded
	c, usedSerials, err := prepared.Sign(in.ctx, key, held.UsedSerials, in.now)
	if err != nil {
		return held, err
	}
	held.UsedSerials = usedSerials
	held.Next = &successor{certificate: c, key: key, Fingerprint: cert.Fingerprint(c), Inputs: inputs, Rotate: held.InForce(in.request), Issued: in.now.UTC()}
	return held, nil
}

// promote puts the successor in the leaf's place.
func promote(in input, held leaf) leaf {
	next := held.Next
	held.Next = nil
	// A key that is certified again stays, even the requester's own.
	if held.key == nil || !keys.Equal(held.key.Public(), next.certificate.PublicKey) {
		held.key = next.key
		held.keyPEM = nil
	}
	held.certificate = next.certificate
	held.issued = true
	held.revoked = nil
	held.Rotations = held.With(held.InForce(in.request))
	held.Superseded = false
	held.Replaces = in.request.Status.Fingerprint[:min(replacesLength, len(in.request.Status.Fingerprint))]
	return held
}

func (l leaf) isValidAt(now time.Time) bool {
	c := l.certificate
	return c != nil && l.revoked == nil && !l.Superseded && !now.Before(c.NotBefore) && now.Before(c.NotAfter)
}

// chooseKey returns the key for a new certificate: nil if it is the requester's.
func chooseKey(in input, held leaf, prepared *signing.Prepared) (crypto.Signer, error) {
	if own := prepared.Request().PublicKey; own != nil {
		if held.retired.Has(plan.KeyID(own)) {
			return nil, plan.Problemf(v1.ReasonRevoked, "%s: its key was revoked as compromised; supply another key", OwnKeyField(&in.request.Spec))
		}
		return nil, nil
	}
	if mayReuseKey(in, held) {
		return held.key, nil
	}
	return in.env.NewKey(in.algorithm())
}

func mayReuseKey(in input, held leaf) bool {
	switch {
	case held.key == nil, !in.keySpec().Reuse:
		return false
	case held.revoked != nil, held.retired.Has(plan.KeyID(held.key.Public())):
		return false
	case held.Superseded, held.IsAsked(in.request):
		return false
	}
	return keys.AlgorithmOf(held.key.Public()) == in.algorithm()
}

// record notes in the state that the leaf's certificate fulfils the spec.
func record(in input, held leaf, prepared *signing.Prepared, inputs string, issued time.Time) leaf {
	held.unrecorded = false
	held.inputs = inputs
	held.Fingerprint = cert.Fingerprint(held.certificate)
	held.Issued = issued.UTC().Truncate(time.Millisecond)
	held.Issuer = in.issuerText()
	held.origin = prepared.Origin()
	held.Parent, held.Above = "", nil
	if ca := prepared.Issuer(); ca != nil {
		held.Parent, held.Above = ca.Fingerprint(), ca.Above(in.request.Namespace)
	}
	return held
}

// encodeKey makes the content of tls.key. Bytes that are there stay, an adopted
// key's too, until the key or spec.privateKey.encoding changes.
func encodeKey(in input, held leaf) (leaf, error) {
	encoding := in.keySpec().Encoding
	current := len(held.keyPEM) > 0 && held.Encoding == encoding
	if held.key == nil || current {
		return held, nil
	}
	encoded, err := keys.PrivatePEM(held.key, keys.Encoding(encoding))
	if err != nil {
		// An adopted key has no other form. A generated one was vetted by the CRD.
		return held, plan.Problemf(v1.ReasonInvalidSpec, "spec.privateKey.encoding: %v", err)
	}
	held.keyPEM = encoded
	held.Encoding = encoding
	return held, nil
}
