package plan

import (
	"cmp"
	"strings"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/keys"
)

// open claims the Secret and reads it. It fails if the Secret must not be written.
func (d *authorityDecision) open(stored *corev1.Secret) (err error) {
	name := SecretName(d, d.Spec.SecretName)
	if d.Spec.Import != nil && string(d.Spec.Import.SecretName) == name {
		return problem(v1.ReasonInvalidSpec, "spec.import.secretName: %q is also the authority's own Secret, and a source is never written; create the authority with another name or spec.secretName", name)
	}
	d.secret, err = claimAuthority(d.CertificateAuthority, stored)
	if err != nil {
		return err
	}
	d.ring = loadKeyring(d.secret)
	ring := d.ring
	ring.UsedSerials = union(ring.UsedSerials, d.Status.UsedSerials)
	unreadable := ring.keyID() == "" && ring.occupied()
	if ring.rebuilt && (ring.occupied() || d.Status.KeyID != "") {
		ring.Rotate = rotateBaseline(d, &d.Status.Status)
	}
	if err := d.findInToken(); err != nil {
		return err
	}
	switch {
	case d.secret.adopting && (unreadable || ring.lost("")):
		return problem(v1.ReasonSecretConflict, "spec.secretName: Secret %q cannot be adopted: it needs a CA certificate in tls.crt, its unencrypted key in tls.key, and its root in tls.crt or ca.crt", name)
	case unreadable || ring.lost(d.Status.KeyID):
		return d.recover(name)
	}
	return nil
}

// findInToken joins a certificate to its key in the spec's token, when there is
// no state.json to say that it is there.
func (d *authorityDecision) findInToken() error {
	g := d.ring.Active
	if !d.ring.rebuilt || g == nil || g.hasKey() {
		return nil
	}
	key, err := d.tokenKey()
	if err == nil && key != nil && keys.Equal(key.Public(), g.certificate().PublicKey) {
		g.Token = d.keySpec().PKCS11
	}
	return err
}

// recover lets a lost key be replaced, but only when that is asked for, or when
// the same key can be imported again.
func (d *authorityDecision) recover(secretName string) error {
	if d.Status.KeyID != "" {
		d.ring.Rotate = d.Status.ObservedRotate // The Secret may be an old one, or another's.
	}
	lost := cmp.Or(d.Status.KeyID, d.ring.keyID())
	d.recovering = d.rotate() != d.ring.Rotate || d.canReimport(lost)
	if d.recovering {
		return nil
	}
	what, instead := strings.TrimSpace("key "+lost), "a new key that nothing trusts yet"
	switch {
	case d.Spec.Import != nil:
		instead = "the CA that spec.import now names"
	case d.keySpec().PKCS11 != nil:
		what, instead = "certificate for "+what, "a new certificate for the token's key"
	}
	return problem(v1.ReasonKeyLost, "Secret %q no longer has the authority's %s; restore it from a backup, or set the annotation %s to a new value for %s",
		secretName, what, v1.RotateAnnotation, instead)
}

// canReimport reports whether the source still has the key that was lost.
func (d *authorityDecision) canReimport(lost string) bool {
	if d.Spec.Import == nil {
		return false
	}
	key, err := d.tokenKey()
	if err == nil {
		_, key, err = d.readImport(key)
	}
	if !isProblem(err) {
		d.failed(err)
	}
	return err == nil && keyID(key.Public()) == lost
}

// acceptLoss keeps a status that still names the lost key from reporting it again.
func (d *authorityDecision) acceptLoss() {
	if d.recovering && d.Status.KeyID != "" {
		d.ring.FormerKeys = remember(d.ring.FormerKeys, d.Status.KeyID)
	}
}

// leaveAlone concludes without a write. The status goes on naming the key that
// it knew, which is the only evidence that one was lost.
func (d *authorityDecision) leaveAlone() (Result[v1.CertificateAuthorityStatus], error) {
	s := *d.Status.DeepCopy()
	s.SecretName, s.Issuer = SecretName(d, d.Spec.SecretName), cmp.Or(s.Issuer, d.source())
	s.Warnings, s.Rotation, s.RenewalTime = nil, nil, nil
	d.Position.Idle = s.KeyID == ""
	if d.Position.Idle {
		s.Issuer, s.ObservedRotate = d.source(), rotateBaseline(d, &d.Status.Status)
	}
	return conclude(&d.decision, nil, s)
}
