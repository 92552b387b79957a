// Package authority decides what a CertificateAuthority's Secret should hold.
//
// [Decide] is the whole sequence. Each of its steps takes the keyring and returns
// it, as far as it got even with an error.
package authority

import (
	"cmp"
	"context"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/internal/rotation"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// Env is all that the decision reads beyond its object and Secret.
type Env interface {
	signing.Env
	source.Reader
	plan.KeyGenerator
	// Keys opens the authority's keys.
	Keys() keystore.Opener
	// Privileged reports whether a namespace's authorities may reach beyond it.
	Privileged(namespace string) bool
}

// Result is what [Decide] returns.
type Result = plan.Result[v1.CertificateAuthorityStatus]

// input is what the steps read. None of them changes it.
type input struct {
	ctx        context.Context
	ca         *v1.CertificateAuthority
	secretName string
	env        Env
	now        time.Time
	report     *plan.Report

	// adopting is set when the Secret is being taken over from someone else, and
	// recovering while a lost key is being replaced.
	adopting, recovering bool
	// timing is of no use unless hasTiming is set.
	timing    rotation.Timing
	hasTiming bool
	relatives signing.Relatives
}

// Decide decides on an authority, whose Secret is nil if it has none. Signing gives up
// when ctx ends.
func Decide(ctx context.Context, ca *v1.CertificateAuthority, stored *corev1.Secret, env Env, counts dependants.Counts, now time.Time) (Result, error) {
	report := plan.NewReport(now, counts)
	in := input{ctx: ctx, ca: ca, secretName: managed.SecretName(ca, ca.Spec.SecretName).Name, env: env, now: now, report: report}

	opened, err := open(in, stored)
	if err != nil {
		report.Fail(err)
		return leaveAlone(in)
	}
	secret, ring := opened.secret, opened.ring
	in.adopting = secret.Adopting
	in.recovering = opened.recovering
	in.relatives = signing.FindRelatives(env, ca, ring)
	ring = readAdditionalRoots(in, ring)
	in.timing, err = rotation.TimingOf(&ca.Spec)
	in.hasTiming = err == nil

	// From here on, each step is taken even if one before it has a problem. Above
	// all, a bad edit must not let a CRL go stale or keep a new root from the dependants.
	var chosen choice
	if in.hasTiming {
		ring, chosen, err = chooseCertificate(in, inheritRoots(in, ring))
		report.Fail(err)
		warnOfWaits(in, chosen.ancestors)
	} else {
		report.Fail(plan.InvalidSpec(err))
	}
	// A Secret that is not as we last wrote it is written only if all is well, or if
	// the key of a CSR would otherwise be lost.
	isUnfamiliar := in.adopting || in.recovering || ring.Rebuilt || ring.Active != nil && ring.Active.Superseded
	if report.Failed() && isUnfamiliar && !chosen.csrOutstanding {
		return leaveAlone(in)
	}

	ring, progress := advance(in, ring, chosen.ancestors)

	report.Fail(validateServices(in))
	report.Fail(validateTrustFiles(in, ring))
	report.Fail(secret.SetTemplate(ca.Spec.SecretTemplate))
	ring = revoke(in, ring)
	ring = publishRevocations(in, ring, chosen.ancestors)
	ring = keepLastCRLs(in, ring)
	ring = warnOfStolenKeys(in, ring)
	warnOfRoots(in, ring)

	secret.SetDeletionPolicy(cmp.Or(ca.Spec.DeletionPolicy, v1.Retain))
	if ring.KeyID() != "" {
		ring.Save(secret)
	}
	return conclude(in, secret, ring, chosen, progress)
}

// advance takes the rotation as far as it can go, and then accounts for whatever
// has left the keyring, in this decision or by a restore.
func advance(in input, ring keyring.Keyring, ancestors []*signing.Issuer) (keyring.Keyring, v1.RotationStatus) {
	var progress v1.RotationStatus
	ring = noteMove(in, inheritRoots(in, ring))
	if ring.Active != nil && in.hasTiming {
		ring, progress = rotation.Advance(ring, in.forRotation(ring, ancestors))
	}
	ring = noteRetiredKeys(in, ring)
	ring = noteRetiredRoots(in, inheritRoots(in, ring))

	ring, emergency := rotation.FollowEmergency(ring, in.forRotation(ring, ancestors))
	if emergency.Phase != "" && progress.Phase != v1.Publishing {
		progress = emergency
	}
	return ring, progress
}

// forRotation is the input of the state machine. ancestors are as in a [choice].
func (in input) forRotation(ring keyring.Keyring, ancestors []*signing.Issuer) rotation.Input {
	return rotation.Input{
		Authority:       in.name(),
		Now:             in.now,
		Timing:          in.timing,
		DistributesCRLs: in.ca.Spec.Revocation != nil && in.ca.Spec.Trust != nil,
		CRLPropagation:  crlPropagation(in, ancestors),
		IssuerPods:      issuerPods(in, ancestors),
		IssuerRoots:     in.issuerRoots(ring.Next),
		Last:            in.ca.Status.Rotation,
		Report:          in.report,
	}
}
