package plan

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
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
	if d.secret, err = claimRequest(request, stored); d.failed(err) {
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

// fulfil leaves the Secret with a certificate that matches the spec, or as it is.
func (d *requestDecision) fulfil() error {
	o, err := d.placeOrder()
	if err != nil {
		return err
	}
	if d.leaf.unrecorded && d.fits(o) {
		d.record(o, d.leaf.certificate, d.leaf.certificate.NotBefore)
		d.event(EventAdopted, "Kept the certificate that Secret %s holds, serial %s", d.secret.Name, cert.FormatSerial(d.leaf.certificate.SerialNumber))
	}
	if cause := d.outdated(o); cause != "" {
		if err := d.issue(o, cause); err != nil {
			return err
		}
	}
	d.renewal = o.renewal(d.leaf.certificate, d.leaf.Issued, o.renewBefore)
	d.wakeAt(d.renewal)
	return d.writeKey()
}

// outdated returns why a new certificate is needed, or "" if none is.
func (d *requestDecision) outdated(o *order) string {
	switch {
	case d.leaf.certificate == nil && d.Status.Serial == "":
		return "it is the first"
	case d.leaf.certificate == nil, d.leaf.key == nil && o.request.PublicKey == nil && d.inputs() == o.inputs:
		return "the Secret was missing or damaged"
	case d.revoked != nil:
		return "the last one was revoked"
	case d.rotate() != d.leaf.Rotate:
		return "the annotation " + v1.RotateAnnotation + " asked for it"
	case d.leaf.unrecorded:
		return "the one in the Secret did not fit"
	case d.inputs() != o.inputs:
		return "the spec changed"
	case o.signer != nil && d.leaf.Parent != o.signer.ring.Active.fingerprint():
		return "the issuer has a new certificate"
	}
	if at := o.renewal(d.leaf.certificate, d.leaf.Issued, o.renewBefore); !at.IsZero() && !d.now.Before(at) {
		return "the last one was due for renewal"
	}
	return ""
}

func (d *requestDecision) issue(o *order, cause string) error {
	start, _ := o.request.Template.Period(d.now)
	if old := d.leaf.certificate; old != nil && d.revoked == nil && start.After(d.now) && validAt(old, d.now) {
		return problem(v1.ReasonAwaitingCertificate, "spec.notBefore: the present certificate is valid, so it stays until %s; remove the field to replace it now", stamp(start)).endingAt(start)
	}
	key, err := d.chooseKey(o)
	if err != nil {
		return err
	}
	c, err := o.sign(d.world, key, &d.leaf.UsedSerials, d.now)
	if err != nil {
		return err
	}
	if key != d.leaf.key || key == nil {
		delete(d.secret.Data, privateKeyKey)
	}
	if d.secret.stored == nil {
		if d.secret.Type = corev1.SecretTypeTLS; key == nil {
			d.secret.Type = corev1.SecretTypeOpaque
		}
	}
	d.leaf.certificate, d.leaf.key, d.leaf.Rotate, d.revoked = c, key, d.rotate(), nil
	d.record(o, c, d.now)
	d.event(v1.ReasonIssued, "Issued serial %s, valid until %s: %s", cert.FormatSerial(c.SerialNumber), stamp(c.NotAfter), cause)
	return nil
}

// chooseKey returns the key for a new certificate: nil if it is the requester's.
func (d *requestDecision) chooseKey(o *order) (crypto.Signer, error) {
	if own := o.request.PublicKey; own != nil {
		if slices.Contains(d.leaf.Compromised, keyID(own)) {
			return nil, problem(v1.ReasonRevoked, "spec.%s: its key was revoked as compromised; supply another key", d.keyField())
		}
		return nil, nil
	}
	if key := d.leaf.key; key != nil && d.keySpec().Reuse && d.revoked == nil && d.rotate() == d.leaf.Rotate &&
		keys.AlgorithmOf(key.Public()) == d.algorithm() && !slices.Contains(d.leaf.Compromised, keyID(key.Public())) {
		return key, nil
	}
	return d.world.NewKey(d.algorithm())
}

// record notes that c fulfils the order.
func (d *requestDecision) record(o *order, c *x509.Certificate, issued time.Time) {
	d.leaf.Fingerprint, d.leaf.Issued, d.leaf.unrecorded = cert.Fingerprint(c), issued.UTC().Truncate(time.Millisecond), false
	d.leaf.Issuer, d.leaf.Parent = issuerText(d.Namespace, d.Spec.IssuerRef), ""
	if o.signer != nil {
		d.leaf.Parent = o.signer.ring.Active.fingerprint()
	}
	metav1.SetMetaDataAnnotation(&d.secret.ObjectMeta, inputsAnnotation, o.inputs)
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
	if d.revoked != nil && d.revoked.Reason == revocation.KeyCompromise && (d.leaf.key == nil || d.keySpec().Reuse) {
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
	if d.Position.Idle = d.leaf.certificate == nil; d.Position.Idle {
		s.Issuer = issuerText(d.Namespace, d.Spec.IssuerRef)
	} else {
		s.CertificateStatus = describe(d.leaf.certificate, d.leaf.Issuer, d.renewal)
	}
	s.UsedSerials = d.leaf.UsedSerials
	return s
}

func (d *requestDecision) inputs() string { return d.secret.Annotations[inputsAnnotation] }

func (d *requestDecision) rotate() string { return rotateValue(d, d.leaf.Rotate) }
