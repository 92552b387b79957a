// Package authority decides what a CertificateAuthority's Secret should hold.
//
// [Decide] is the whole sequence. Each of its steps takes the keyring and returns
// it, as far as it got even with an error.
package authority

import (
	"cmp"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/internal/rotation"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
)

// Env is all that the decision reads beyond its object and Secret.
type Env interface {
	signing.Env
	signing.Tokens
	plan.KeyGenerator
	// Progress tells the authority how far its dependants are towards a goal.
	Progress(goal dependants.Goal) (dependants.Progress, error)
}

// Result is what [Decide] returns.
type Result = plan.Result[v1.CertificateAuthorityStatus]

// input is what the steps read. None of them changes it.
type input struct {
	ca         *v1.CertificateAuthority
	secretName string
	env        Env
	now        time.Time
	report     *plan.Report

	// adopting is set when the Secret is being taken over from someone else, and
	// recovering while a lost key is being replaced.
	adopting, recovering bool
	timing               rotation.Timing
	issuers              recordedIssuers
}

// Decide decides on an authority, whose Secret is nil if it has none.
func Decide(ca *v1.CertificateAuthority, stored *corev1.Secret, env Env, now time.Time) (Result, error) {
	report := plan.NewReport(now)
	in := input{ca: ca, secretName: managed.SecretName(ca, ca.Spec.SecretName).Name, env: env, now: now, report: report}

	opened, err := open(in, stored)
	if err != nil {
		report.Fail(err)
		return leaveAlone(in)
	}
	secret, ring := opened.secret, opened.ring
	in.adopting = secret.Adopting
	in.recovering = opened.recovering
	in.issuers, err = readIssuers(in, ring)
	if err != nil {
		return Result{}, err
	}
	in.timing, err = rotation.TimingOf(&ca.Spec)
	hasTiming := err == nil
	rootsBefore := dependants.Fingerprints(ring.Roots())

	// From here on, each step is taken even if one before it has a problem. Above
	// all, a bad edit must not let a CRL go stale or keep a new root from the dependants.
	var chosen choice
	if hasTiming {
		plan.WarnOfOverlap(report, in.timing.Propagation, in.timing.Overlap)
		ring, chosen, err = chooseCertificate(in, ring)
		report.Fail(err)
	} else {
		report.Fail(plan.InvalidSpec(err))
	}
	// A Secret that we have not vouched for is written only if all is well, or if
	// the key of a CSR would otherwise be lost.
	unvouched := in.adopting || in.recovering || ring.Rebuilt
	if report.Failed() && unvouched && !chosen.csrOutstanding {
		return leaveAlone(in)
	}

	var progress v1.RotationStatus
	if ring.Active != nil {
		ring = inheritRoots(in, ring)
		if hasTiming {
			ring, progress = rotation.Advance(ring, in.forRotation(chosen.ancestors))
		}
		ring = noteRetiredRoots(ring, rootsBefore)
	}

	report.Fail(validateServices(in))
	ring = revoke(in, ring)
	ring = publishRevocations(in, ring, chosen.ancestors)
	checkValidity(in, ring)

	secret.SetDeletionPolicy(cmp.Or(ca.Spec.DeletionPolicy, v1.Retain))
	if ring.KeyID() != "" {
		ring.Save(secret)
	}
	return conclude(in, secret, ring, chosen, progress)
}

// forRotation is the input of the state machine. ancestors are as in a [choice].
func (in input) forRotation(ancestors []*signing.Issuer) rotation.Input {
	return rotation.Input{
		Authority:       in.name(),
		Now:             in.now,
		Timing:          in.timing,
		DistributesCRLs: in.ca.Spec.Revocation != nil && in.ca.Spec.Trust != nil,
		CRLPropagation:  shortestPropagation(in.timing.Propagation, ancestors),
		Revoked:         in.issuers.isRevoked,
		Progress:        in.env.Progress,
		Last:            in.ca.Status.Rotation,
		Report:          in.report,
	}
}

// checkValidity reports what is wrong with the certificate that signs.
func checkValidity(in input, ring keyring.Keyring) {
	active := ring.Active
	if active == nil {
		return
	}
	signing.WarnOfCertificate(active.Certificate(), in.report)
	if in.issuers.isRevoked(active) {
		in.report.Revoked("serial %s was revoked", active.Serial())
		return
	}
	in.report.CheckExpiry(active.NotAfter())
}
