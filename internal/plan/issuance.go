package plan

import (
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// fulfil leaves the Secret with a certificate that matches the spec, or as it is.
func (d *requestDecision) fulfil() error {
	o, err := d.placeOrder()
	if err != nil {
		return err
	}
	if d.leaf.unrecorded && d.fits(o) {
		d.record(o, d.leaf.certificate, time.Time{})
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
	// A key that is certified again stays, even the requester's own.
	if old := d.leaf.key; old != nil && keys.Equal(old.Public(), c.PublicKey) {
		key = old
	} else {
		delete(d.secret.Data, privateKeyKey)
	}
	if d.secret.stored == nil {
		d.secret.Type = corev1.SecretTypeTLS
		if key == nil {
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
