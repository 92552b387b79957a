package plan

import (
	"cmp"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
)

type authorityDecision struct {
	decision
	*v1.CertificateAuthority
	secret *draft
	ring   *keyring
	pace   pace
	// above holds the authorities that issuerRef leads to, the nearest first.
	above []*Signer
	// recovering is set while a lost key is being replaced on request.
	recovering bool
	renewal    time.Time
	rotation   v1.RotationStatus
}

// Authority decides on a CertificateAuthority, whose Secret is nil if it has none.
func Authority(authority *v1.CertificateAuthority, stored *corev1.Secret, w World, now time.Time) (Result[v1.CertificateAuthorityStatus], error) {
	d := &authorityDecision{decision: decision{world: w, now: now}, CertificateAuthority: authority}
	if d.failed(d.open(stored)) {
		return d.leaveAlone()
	}
	trusted := fingerprints(d.ring.roots())
	d.secret.setDeletionPolicy(cmp.Or(d.Spec.DeletionPolicy, v1.Retain))

	// Each step is taken even if one before it has a problem. Above all, a bad
	// edit must not let a CRL go stale or keep a new root from the dependants.
	paced := !d.failed(d.readPace())
	if paced {
		d.failed(d.succeed())
	}
	if d.Problem != nil && (d.secret.adopting || d.recovering || d.ring.rebuilt) {
		return d.leaveAlone()
	}
	if d.ring.Active != nil {
		d.inherit()
		if paced {
			d.advance()
		}
		d.withdraw(trusted)
	}
	d.failed(d.checkOffers())
	d.failed(d.revoke())
	d.publishRevocations()
	d.checkValidity()

	if d.ring.keyID() != "" {
		d.ring.save(d.secret)
	}
	return conclude(&d.decision, d.secret, d.status())
}

// open claims the Secret and reads it. It fails if the Secret must not be written.
func (d *authorityDecision) open(stored *corev1.Secret) (err error) {
	name := SecretName(d, d.Spec.SecretName)
	if d.Spec.Import != nil && string(d.Spec.Import.SecretName) == name {
		return problem(v1.ReasonInvalidSpec, "spec.import.secretName: %q is also the authority's own Secret, and a source is never written; create the authority with another name or spec.secretName", name)
	}
	if d.secret, err = claimAuthority(d.CertificateAuthority, stored); err != nil {
		return err
	}
	d.ring = loadKeyring(d.secret)
	ring, known := d.ring, d.Status.KeyID
	ring.UsedSerials = union(ring.UsedSerials, d.Status.UsedSerials)
	if ring.rebuilt {
		// With no record of it, an annotation is news only if the status says so.
		if ring.Rotate = d.Status.ObservedRotate; known == "" && d.Status.ObservedRotate == "" && d.Spec.Import == nil {
			ring.Rotate = rotateValue(d, "")
		}
	}
	unreadable := ring.Active == nil && len(d.secret.Data[privateKeyKey]) > 0
	switch {
	case d.secret.adopting && (unreadable || ring.lost("")):
		return problem(v1.ReasonSecretConflict, "spec.secretName: Secret %q cannot be adopted: it needs a CA certificate in tls.crt, its unencrypted key in tls.key, and its root in tls.crt or ca.crt", name)
	case !unreadable && !ring.lost(known):
		return nil
	}
	return d.recover(name)
}

// recover lets a lost key be replaced, but only when that is asked for, or when
// the same key can be imported again.
func (d *authorityDecision) recover(secretName string) error {
	ring := d.ring
	last := d.Status.ObservedRotate
	if d.Status.KeyID == "" {
		last = ring.Rotate
	}
	if rotateValue(d, last) == last && !d.canReimport() {
		return problem(v1.ReasonKeyLost, "Secret %q no longer has the authority's key %s; restore it from a backup, or set the annotation %s to a new value for a new key that nothing trusts yet",
			secretName, cmp.Or(d.Status.KeyID, ring.keyID()), v1.RotateAnnotation)
	}
	d.recovering, ring.Rotate = true, last
	// Whatever was put in its place is somebody's key, too.
	if stray := d.secret.Data[privateKeyKey]; len(stray) > 0 && (ring.Active == nil || !ring.Active.hasKey()) {
		d.secret.Data["displaced-"+digest(string(stray))[:8]+keySuffix] = stray
	}
	return nil
}

// leaveAlone concludes without a write. The status goes on naming the key that
// it knew, which is the only evidence that one was lost.
func (d *authorityDecision) leaveAlone() (Result[v1.CertificateAuthorityStatus], error) {
	s := *d.Status.DeepCopy()
	s.SecretName, s.Issuer = SecretName(d, d.Spec.SecretName), cmp.Or(s.Issuer, d.source())
	s.Warnings, s.Rotation, s.RenewalTime = nil, nil, nil
	if s.KeyID == "" {
		s.Issuer = d.source()
		if d.ring != nil && !d.secret.adopting && !d.ring.rebuilt {
			s.ObservedRotate = d.ring.Rotate
		}
	}
	d.Position.Idle = s.KeyID == ""
	return conclude(&d.decision, nil, s)
}

// checkOffers vets the parts of the spec that others use.
func (d *authorityDecision) checkOffers() error {
	for _, t := range d.Spec.Templates {
		if _, err := findTemplate(d.Spec.Templates, t.Name); err != nil {
			return invalid(err)
		}
	}
	if _, err := compilePolicy(d.Spec.Policy); err != nil {
		return invalid(err)
	}
	for i, entry := range d.Spec.Policy {
		for j, name := range entry.Templates {
			t, err := findTemplate(d.Spec.Templates, name)
			if err != nil {
				return problem(v1.ReasonInvalidSpec, "spec.policy[%d].templates[%d]: %v", i, j, err)
			}
			if t.IsCA() && t.NameConstraints().IsZero() {
				return problem(v1.ReasonInvalidSpec, "spec.policy[%d].templates[%d]: %q makes a CA that could sign any name; grant one of spec.templates with extensions.nameConstraints", i, j, name)
			}
		}
	}
	if trust := d.Spec.Trust; trust != nil && trust.NamespaceSelector != nil {
		if !d.world.Privileged(d.Namespace) {
			return unprivileged("spec.trust.namespaceSelector", d.Namespace)
		}
		if _, err := metav1.LabelSelectorAsSelector(trust.NamespaceSelector); err != nil {
			return problem(v1.ReasonInvalidSpec, "spec.trust.namespaceSelector: %v", err)
		}
	}
	return nil
}

func (d *authorityDecision) checkValidity() {
	active := d.ring.Active
	if active == nil {
		return
	}
	d.warnOfKey(active.certificate().PublicKey)
	switch {
	case d.isRevoked(active):
		d.overrule(problem(v1.ReasonRevoked, "serial %s was revoked", active.serial()), "it is being replaced")
	case d.reached(active.notAfter()):
		d.overrule(problem(v1.ReasonExpired, "the certificate expired at %s", stamp(active.notAfter())), "its end is fixed, so move or remove spec.notAfter")
	}
	d.Summary = "Secret " + d.secret.Name + " holds the CA " + cert.Subject(active.certificate()).String() + ", valid until " + stamp(active.notAfter())
}

func (d *authorityDecision) isRevoked(g *generation) bool {
	s := d.recordedSigner(d.Namespace, g.Issuer)
	return s != nil && s.ring.revocationOf(g.certificate()) != nil
}

func (d *authorityDecision) status() v1.CertificateAuthorityStatus {
	ring := d.ring
	s := v1.CertificateAuthorityStatus{KeyID: ring.keyID(), Revoked: int32(len(ring.revoked))}
	s.Status = v1.Status{SecretName: d.secret.Name, ObservedRotate: ring.Rotate, Warnings: slices.Compact(d.warnings)}
	if d.Position.Idle = ring.Active == nil; d.Position.Idle {
		s.Issuer = d.source()
	} else {
		s.CertificateStatus = describe(ring.Active.certificate(), ring.Active.Issuer, d.renewal)
		d.Position.Standing, d.Position.Busy = ring.standing(), ring.Next != nil && d.Problem == nil
		s.TrustedRoots = d.Position.Roots
	}
	if s.UsedSerials = ring.UsedSerials; ring.Pending != nil {
		s.CSR = ring.Pending.CSR
	}
	if d.rotation != (v1.RotationStatus{}) {
		s.Rotation = &d.rotation
	}
	return s
}

// source says where the spec wants the certificate from, as status.issuer does.
func (d *authorityDecision) source() string {
	switch {
	case d.Spec.Import != nil:
		return issuerImport
	case d.Spec.External != nil:
		return issuerExternal
	}
	return issuerText(d.Namespace, d.Spec.IssuerRef)
}

func (d *authorityDecision) name() types.NamespacedName {
	return types.NamespacedName{Namespace: d.Namespace, Name: d.Name}
}
