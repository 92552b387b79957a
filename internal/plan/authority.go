package plan

import (
	"cmp"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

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

func (d *authorityDecision) status() v1.CertificateAuthorityStatus {
	ring := d.ring
	s := v1.CertificateAuthorityStatus{KeyID: ring.keyID(), Revoked: int32(len(ring.revoked))}
	s.Status = v1.Status{SecretName: d.secret.Name, ObservedRotate: ring.Rotate, Warnings: slices.Compact(d.warnings)}
	d.Position.Idle = ring.Active == nil
	if d.Position.Idle {
		s.Issuer = d.source()
	} else {
		s.CertificateStatus = describe(ring.Active.certificate(), ring.Active.Issuer, d.renewal)
		d.Position.Standing, d.Position.Busy = ring.standing(), (d.Position.Busy || ring.Next != nil) && d.Problem == nil
		s.TrustedRoots = d.Position.Roots
		for _, g := range ring.Retiring {
			if _, named := parseIssuer(d.Namespace, g.Issuer); named && g.Issuer != ring.Active.Issuer {
				s.FormerIssuers = union(s.FormerIssuers, []string{g.Issuer})
			}
		}
	}
	s.UsedSerials = ring.UsedSerials
	if ring.Pending != nil {
		s.CSR = ring.Pending.CSR
	}
	if d.rotation != (v1.RotationStatus{}) {
		s.Rotation = &d.rotation
	}
	return s
}
