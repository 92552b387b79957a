package plan

import (
	"cmp"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

type requestDecision struct {
	decision
	*v1.CertificateRequest
	secret *draft
	leaf   leaf
	// revoked is set while the leaf's serial is on its issuer's list.
	revoked *revocation.Entry
	renewal time.Time
	// password is that of the PKCS#12 stores, if they are wanted and it was found.
	password *string
}

// Request decides on a CertificateRequest, whose Secret is nil if it has none.
func Request(request *v1.CertificateRequest, stored *corev1.Secret, w World, now time.Time) (Result[v1.CertificateRequestStatus], error) {
	d := &requestDecision{decision: decision{world: w, now: now}, CertificateRequest: request}
	var err error
	d.secret, err = claimRequest(request, stored)
	if d.failed(err) {
		d.leaf.leafState = stateFromStatus(request)
		return conclude(&d.decision, nil, d.status())
	}
	d.leaf = loadLeaf(request, d.secret)
	d.secret.setDeletionPolicy(cmp.Or(request.Spec.DeletionPolicy, v1.Delete))
	d.failed(d.secret.setTemplate(request.Spec.SecretTemplate))
	d.checkRevocation()
	// Read first: a new key beside a store that cannot follow it would split the Secret.
	d.password, err = d.storePassword()
	d.failed(err)

	if d.Problem == nil && d.abandoned == nil {
		d.failed(d.fulfil())
	}
	if d.secret.adopting && d.Problem != nil {
		// The Secret stays its present owner's until the request can look after it.
		d.leaf = leaf{leafState: stateFromStatus(request)}
		return conclude(&d.decision, nil, d.status())
	}
	if d.leaf.certificate != nil {
		d.followIssuer()
		d.failed(d.writeOutputs())
		d.checkValidity()
	}
	if len(d.secret.Data) > 0 && d.leaf.Fingerprint != "" {
		saveState(d.secret, d.leaf.leafState)
	}
	return conclude(&d.decision, d.secret, d.status())
}

// followIssuer brings the chain and ca.crt up to date. It asks the authority
// that signed the certificate, not the one in the spec, and asks even when the
// request is denied: a workload must go on recognising its peers.
func (d *requestDecision) followIssuer() {
	own := cert.PEM(d.leaf.certificate)
	if d.leaf.Issuer == issuerSelf && !d.leaf.unrecorded {
		d.secret.Data[certificateKey], d.secret.Data[BundleKey] = own, own
	}
	if s := d.recordedSigner(d.Namespace, d.leaf.Issuer); s != nil {
		d.secret.Data[BundleKey], d.Position.Roots = s.Bundle, s.Standing.Roots
		if d.leaf.Parent == s.ring.Active.fingerprint() && !d.leaf.unrecorded {
			d.secret.Data[certificateKey], d.Position.Chain = append(own, s.intermediates...), s.Standing.Chain
		}
	}
}

func (d *requestDecision) checkRevocation() {
	c := d.leaf.certificate
	if c == nil {
		// Deleting the Secret must not launder a compromised key.
		c, _ = cert.Parse([]byte(d.Status.Certificate))
	}
	if s := d.recordedSigner(d.Namespace, d.leaf.Issuer); s != nil && c != nil {
		d.revoked = s.ring.revocationOf(c)
	}
	if d.revoked != nil && d.revoked.Reason == revocation.KeyCompromise {
		d.leaf.Compromised = union(d.leaf.Compromised, []string{keyID(c.PublicKey)})
	}
}

func (d *requestDecision) checkValidity() {
	c := d.leaf.certificate
	d.warnOfKey(c.PublicKey)
	switch {
	case d.revoked != nil:
		d.overrule(problem(v1.ReasonRevoked, "serial %s was revoked (%s)", cert.FormatSerial(c.SerialNumber), d.revoked.Reason), "it is being replaced")
	case d.reached(c.NotAfter):
		d.overrule(problem(v1.ReasonExpired, "the certificate expired at %s", stamp(c.NotAfter)), "its end is fixed, so move or remove spec.notAfter")
	}
	d.Summary = "Secret " + d.secret.Name + " holds a certificate valid until " + stamp(c.NotAfter)
}

func (d *requestDecision) status() v1.CertificateRequestStatus {
	s := v1.CertificateRequestStatus{CompromisedKeys: d.leaf.Compromised}
	s.Status = v1.Status{SecretName: SecretName(d, d.Spec.SecretName), ObservedRotate: d.leaf.Rotate, Warnings: d.warnings}
	d.Position.Idle = d.leaf.certificate == nil
	if d.Position.Idle {
		s.Issuer = issuerText(d.Namespace, d.Spec.IssuerRef)
	} else {
		s.CertificateStatus = describe(d.leaf.certificate, d.leaf.Issuer, d.renewal)
	}
	s.UsedSerials = d.leaf.UsedSerials
	return s
}

func (d *requestDecision) inputs() string { return d.secret.Annotations[inputsAnnotation] }

func (d *requestDecision) rotate() string { return rotateValue(d, d.leaf.Rotate) }
